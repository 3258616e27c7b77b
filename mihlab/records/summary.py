"""From a run's records to its summary and tables."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from mihlab.records.archive import Archive
from mihlab.records.metrics import Sums, paper_metrics
from mihlab.records.recorder import Recorder
from mihlab.records.result import Result, Row
from mihlab.records.schema import FORMAT
from mihlab.records.tally import Tally
from mihlab.scenario.cautions import warnings
from mihlab.scenario.model import Scenario
from terminals.sharing import Sharing
from terminals.terminal import Terminal
from terminals.world import World

_MANY_ABANDONED = 0.02


class RadioSide(Protocol):
    world: World
    terminals: dict[str, Terminal]
    tracks: list[str]
    sharing: Sharing | None

    @property
    def unplaced(self) -> Mapping[str, int]:
        """By group: the arrivals that found no idle member."""


def summarise(
    scenario: Scenario,
    radio: RadioSide,
    recorder: Recorder,
    archive: Archive,
    messages: dict[str, int],
    sampled: Sums,
    final: Sums,
) -> Result:
    calls, handovers, failures = archive.finish()
    fails, shares = bool(scenario.failure), recorder.prepared_shares
    levels, groups = scenario.levels, scenario.measured_groups
    population = Counter[int | str](each.standing.level for each in radio.terminals.values())
    population.update({id: group.count for id, group in groups.items()})

    def of_run(keys: Sequence[int | str], tally: Tally) -> dict[str, Any]:
        return {
            "terminals": sum(population[key] for key in keys),
            **(counted := tally.figures(fails)),
            **tally.rates(fails),
            **paper_metrics(sampled[key] for key in keys),
            "blocked_rate_pct": counted["blocked_rate_pct"],  # which is exact
            "final": paper_metrics(final[key] for key in keys),
        }

    def parts(span: tuple[float, float] | None) -> dict[str, Any]:
        tallies, by_group = archive.tallies.within(span)
        figures = (lambda _, tally: tally.figures(fails)) if span else of_run
        return {
            "levels": {str(k): figures([k], tallies.levels[k]) for k in levels},
            "total": figures(levels, tallies.total),
            "groups": {id: figures([id], by_group[id]) for id in groups},
        }

    unplaced = radio.unplaced
    summary = rounded(
        {
            "format": FORMAT,
            "seed": scenario.seed,
            "duration_s": scenario.duration_s,
            "warmup_s": scenario.warmup_s,
            "plugin": Path(scenario.plugin.name).name if scenario.plugin else None,
            "variant": scenario.variant,
            **parts(None),
            "windows": {
                name: {"from_s": span[0], "to_s": span[1], **parts(span)}
                for name, span in scenario.spans.items()
            },
            "messages": messages,
            "hoe": {
                "decisions": recorder.decisions,
                "solver_calls": recorder.solver_calls,
                "prepared_pct": 100 * sum(shares) / max(len(shares), 1),
            },
            "unplaced_calls": sum(unplaced.values()),
            "violations": recorder.auditor.violations,
            "warnings": warnings(scenario)
            + recorder.warnings
            + [
                f"{count} arrivals found no idle member in group {id} and are not counted as "
                "calls; raise its count"
                for id, count in unplaced.items()
            ],
        }
    )
    abandoned, counted = summary["total"]["abandoned"], summary["total"]["calls"]
    if abandoned > _MANY_ABANDONED * counted:
        summary["warnings"].append(
            f"{abandoned:,} of {counted:,} calls were abandoned before they had a link or a "
            "refusal, and count as neither blocked nor dropped"
        )
    for level, own in summary["levels"].items():
        if own["held"] > _MANY_ABANDONED * own["calls"]:
            summary["warnings"].append(
                f"{own['held']:,} calls of level {level} were still waiting or barred at the end; "
                "they count in lost_pct but not in blocked_pct, and their waits are cut short"
            )
    if equals := recorder.auditor.equals_displaced:
        summary["warnings"].append(
            f"{equals:,} of the calls lost gave way to a call of the same level, as in the paper; "
            "set policy.displace_equals = false to allow that only for a higher level"
        )
    if not recorder.hears_hoe:
        _blank_unseen(summary)
    return Result(
        summary=summary,
        terminals=rounded(_terminal_rows(radio, archive.moves)),
        cells=_cell_rows(radio),
        calls=calls,
        handovers=handovers,
        failures=failures,
    )


def _blank_unseen(summary: dict[str, Any]) -> None:
    summary["hoe"] = dict.fromkeys(summary["hoe"])
    for part in (summary, *summary["windows"].values()):
        for each in (*part["levels"].values(), part["total"], *part["groups"].values()):
            each["failed_handovers"] = each["failed_handovers_pct"] = None
    summary["warnings"].append(
        "only the radio side was seen: there are no failed attempts or decisions, and frames "
        "from other processes never count as retransmitted"
    )


def _terminal_rows(radio: RadioSide, handovers: Counter[str]) -> list[Row]:
    rows = []
    for terminal, track in zip(radio.terminals.values(), radio.tracks, strict=True):
        x, y = radio.world.motion.position[terminal.row].tolist()
        cell, call = terminal.radio.cell, terminal.call
        rows.append(
            {
                "id": terminal.id,
                "level": terminal.standing.level,
                "x": x,
                "y": y,
                "cell": cell.id if cell else "",
                "units": cell.ledger.units.get(call.key, 0) + radio.world.extra.item(terminal.row)
                if cell and call
                else 0,
                "handovers": handovers[terminal.id],
                "signal_weight": terminal.standing.signal_weight,
                "charge_pct": terminal.standing.charge_pct,
                "track": track,
            }
        )
    return rows


def _cell_rows(radio: RadioSide) -> list[Row]:
    return [
        {
            "id": cell.id,
            "capacity_units": cell.ledger.capacity,
            "units": sum(cell.ledger.units.values()) + cell.lent_units,
            "peak_units": cell.peak_units,
            "tech": cell.spec.tech,
            "state": ("asleep" if cell.asleep else "up")
            if radio.world.radio.up[cell.index]
            else "down",
            "calls": len(cell.attached),
            "x": cell.spec.position[0],
            "y": cell.spec.position[1],
            "degraded_pct": radio.sharing.degraded_pct(cell) if radio.sharing else 0.0,
        }
        for cell in radio.world.cells
    ]


def rounded(value: Any) -> Any:
    """To six decimals, which hides the last bits in which processors differ."""
    if isinstance(value, dict):
        return {key: rounded(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [rounded(entry) for entry in value]
    return round(value, 6) + 0.0 if isinstance(value, float) else value
