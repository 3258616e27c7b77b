"""The tests of section 7.2, on a table of instances by methods."""

from typing import NamedTuple

from hoe.decide.arrays import Floats

ALPHA = 0.05


class Ranking(NamedTuple):
    ranks: Floats
    """Each method's mean rank over the instances. The best on an instance has rank 1."""
    friedman_p: float | None
    """None for fewer than three methods."""
    wilcoxon_p: list[float | None]
    """Of each method against the one of best rank, with Bonferroni's correction."""


def rank(costs: Floats) -> Ranking:
    """The lower a cost, the better."""
    from scipy import stats

    costs = costs.round(9)  # means that differ in their last bits are ties
    ranks, methods = stats.rankdata(costs, axis=1).mean(axis=0), costs.shape[1]
    leads = (costs - costs[:, [ranks.argmin()]]).round(9).T
    friedman_p = None
    if methods >= 3:
        friedman_p = float(stats.friedmanchisquare(*costs.T).pvalue) if leads.any() else 1.0
    wilcoxon_p: list[float | None] = [
        min(float(stats.wilcoxon(lead).pvalue) * (methods - 1), 1.0) if lead.any() else 1.0
        for lead in leads
    ]
    wilcoxon_p[ranks.argmin()] = None
    return Ranking(ranks, friedman_p, wilcoxon_p)
