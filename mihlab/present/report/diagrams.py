"""The figures of ``mihlab trace --handover``, drawn ahead so that the page can save them."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import chain, islice, zip_longest
from pathlib import Path

from mihlab.present.trace import figure
from mihlab.present.trace.handover import Handover
from mihlab.present.trace.sources import recorded
from mihlab.records.result import Row
from mihlab.records.trace.events import Event, Frame, concerned

MAX_FIGURES = 24


def diagrams(
    trace: Path, events: Sequence[Event], terminals: Iterable[str], attempts: Sequence[Row]
) -> dict[int, str]:
    """By attempt, from each kind of trigger and ending in turn. ``events`` are the whole run's."""
    kinds = defaultdict[tuple[str, str], list[Row]](list)
    uses = Counter(row["attempt"] for row in attempts)
    for row in attempts:
        if uses[row["attempt"]] == 1:  # else one attempt would get another's figure
            kinds[row["trigger"], row["cause"]].append(row)
    in_turn = filter(None, chain.from_iterable(zip_longest(*kinds.values())))
    if not (chosen := list(map(Handover.of, islice(in_turn, MAX_FIGURES)))):
        return {}
    # Each figure reads only its terminal's events, and the frames that name no terminal.
    own: dict[str, list[int]] = {id: [] for id in terminals}
    unnamed = []
    for place, event in enumerate(events):
        about = own.keys() & concerned(event)
        for id in about:
            own[id].append(place)
        if not about and isinstance(event, Frame):
            unnamed.append(place)
    names, drawn = recorded(trace.parent, False).names, {}
    for each in chosen:
        near = [events[place] for place in sorted(own[each.terminal] + unnamed)]
        drawn[each.attempt] = figure.svg(each, near, names)
    return drawn
