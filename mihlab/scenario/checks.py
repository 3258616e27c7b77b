"""The rules that span several keys of a scenario."""

import itertools
import math

from hoe.decide import solvers
from hoe.decide.solvers.episodes import options
from mihlab.scenario.call_checks import check_calls
from mihlab.scenario.callers import Caller, Group, TerminalTable
from mihlab.scenario.cautions import warnings as warnings  # released under this name
from mihlab.scenario.classes import give_levels
from mihlab.scenario.data_checks import check_data
from mihlab.scenario.expectation_checks import check_expectations
from mihlab.scenario.faults import Fault, Place, show, suggest
from mihlab.scenario.ideal import check_ideal
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.scenario.plugin_checks import check_plugin
from mihlab.scenario.policy import check_plans, check_policy
from mihlab.scenario.radio_checks import check_radio
from mihlab.scenario.table import MAX_TERMINALS
from networks.backhaul import Backhaul
from networks.field import followed_on_terrain, most_followed
from networks.radio import RadioMap

MAX_PAIRS = 20_000_000
MAX_STEPS = 10_000_000
MAX_LINK_UPDATES = 10**12
MAX_CALLS = 2_000_000
MAX_RETRIES = 50_000_000
MAX_SPEED_MPS = 10_000_000
MAX_WINDOW_PARTS = 20_000


def check(scenario: Scenario) -> None:
    """Raise the first ``Fault``."""
    give_levels(scenario)
    check_plans(scenario)
    if scenario.ideal:
        check_ideal(scenario)
    check_calls(scenario)
    check_radio(scenario)
    _sizes(scenario)
    check_data(scenario)
    if scenario.warmup_s >= scenario.duration_s:
        text = f"it leaves nothing to measure. Use less than {show(scenario.duration_s)}."
        raise Fault(("warmup_s",), text)
    _windows(scenario)
    _ids(scenario)
    for i, terminal in enumerate(scenario.terminals):
        _times(terminal, ("terminals", i))
        _journey(terminal, ("terminals", i))
    for i, group in enumerate(scenario.groups):
        _times(group, ("groups", i))
        _ranges(group, ("groups", i))
    _backhaul(scenario)
    _events(scenario)
    check_policy(scenario)
    check_plugin(scenario)
    _solver_options(scenario)
    check_expectations(scenario)


def _sizes(scenario: Scenario) -> None:
    count, duration = scenario.terminal_count, scenario.duration_s
    largest = max(range(len(scenario.groups)), key=lambda i: scenario.groups[i].count, default=None)
    place: Place = ("terminals",) if largest is None else ("groups", largest, "count")
    if count > MAX_TERMINALS:
        raise Fault(place, f"that makes {count:,} terminals. Use at most {MAX_TERMINALS:,}.")
    moving = sum(bool(terminal.path) for terminal in scenario.terminals)
    moving += sum(group.count for group in scenario.groups if group.mobility)
    moving = count if scenario.measurement or scenario.failure else moving
    steps = duration / scenario.step_s
    followed = len(scenario.cells)
    if count * followed > MAX_PAIRS or moving * followed * steps > MAX_LINK_UPDATES:
        specs = scenario.specs()
        followed = (
            sum(followed_on_terrain(specs))
            if scenario.realistic
            else most_followed(RadioMap(specs))
        )
    if (pairs := count * followed) > MAX_PAIRS:
        text = f"that makes {pairs:,} pairs of terminal and cell. Use at most {MAX_PAIRS:,}."
        raise Fault(place, text)
    if moving and steps > MAX_STEPS:
        text = f"the run would take over {MAX_STEPS:,} steps. Shorten it, or raise step_s."
        raise Fault(("duration_s",), text)
    if moving * followed * steps > MAX_LINK_UPDATES:
        text = f"that makes over {MAX_LINK_UPDATES:,} link updates. Shorten it, or raise step_s."
        raise Fault(("duration_s",), text)
    calls = retries = 0.0
    for table in ("terminals", "groups"):
        for i, caller in enumerate(getattr(scenario, table)):
            span = max(min(caller.stop_s or duration, duration) - caller.start_s, 0)
            if isinstance(caller, Group) and caller.calls:
                calls += caller.calls.rate().calls(caller.start_s, caller.start_s + span)
            if calls > MAX_CALLS:
                text = f"that makes over {MAX_CALLS:,} calls. Lower it, or shorten the run."
                raise Fault((table, i, "calls", "rate_per_s"), text)
            retries += getattr(caller, "count", 1) * span / (caller.retry_s or math.inf)
            if retries > MAX_RETRIES:
                text = f"that allows over {MAX_RETRIES:,} retries. Raise it, or shorten the run."
                raise Fault((table, i, "retry_s"), text)


def _windows(scenario: Scenario) -> None:
    for name, (from_s, to_s) in scenario.windows.items():
        if to_s <= from_s:
            text = f"{show(to_s)} is not after {show(from_s)}. Write [from_s, to_s]."
            raise Fault(("windows", name), text)
    parts = len(scenario.levels) + len(scenario.measured_groups)
    if len(scenario.windows) * parts > MAX_WINDOW_PARTS:
        text = f"each has {parts:,} levels and groups. Keep at most {MAX_WINDOW_PARTS // parts}."
        raise Fault(("windows",), text)


def _ids(scenario: Scenario) -> None:
    owners = {HOE: "the handover entity", INFOSERVER: "the Information Server"}

    def claim(id: str, owner: str, place: Place) -> None:
        if id in owners:
            raise Fault(place, f"{show(id)} is already the id of {owners[id]}. Choose another.")
        owners[id] = owner

    for table in ("cells", "terminals"):
        for i, entry in enumerate(getattr(scenario, table)):
            claim(entry.id, f"entry {i + 1} of [[{table}]]", (table, i, "id"))
    for i, router in enumerate(scenario.backhaul.routers):
        claim(router, "a router", ("backhaul", "routers", i))
    groups: set[str] = set()
    for i, group in enumerate(scenario.groups):
        if group.id in groups:
            text = f"{show(group.id)} is already the id of a group. Choose another."
            raise Fault(("groups", i, "id"), text)
        groups.add(group.id)
        for member in group.members():
            claim(member, f"a member of group {group.id}", ("groups", i, "id"))


def _times(caller: Caller, place: Place) -> None:
    if caller.stop_s is not None and caller.stop_s <= caller.start_s:
        text = f"{show(caller.stop_s)} is not after start_s. Use more than {show(caller.start_s)}."
        raise Fault((*place, "stop_s"), text)


def _journey(terminal: TerminalTable, place: Place) -> None:
    if terminal.position is None and terminal.path is None:
        raise Fault(place, "it is nowhere. Add position = [x, y], or path = [[t, x, y], ...].")
    if terminal.position and terminal.path:
        raise Fault((*place, "path"), "the terminal also has a position. Keep one of the two.")
    if terminal.path and terminal.path[0][0] < 0:
        raise Fault((*place, "path", 0), "its time is negative. Use 0 or more.")
    for i, (one, other) in enumerate(itertools.pairwise(terminal.path or ()), start=1):
        if other[0] <= one[0]:
            text = f"time {show(other[0])} is not after {show(one[0])}. Write [t, x, y], t rising."
            raise Fault((*place, "path", i), text)
        if math.dist(one[1:], other[1:]) > (other[0] - one[0]) * MAX_SPEED_MPS:
            text = f"this leg is faster than {MAX_SPEED_MPS:,} m/s. Give it more time."
            raise Fault((*place, "path", i), text)


def _ranges(group: Group, place: Place) -> None:
    x0, y0, x1, y1 = group.area or (0, 0, 0, 0)
    if x0 > x1 or y0 > y1:
        text = "the corners are out of order. Write [x0, y0, x1, y1], with x0 <= x1 and y0 <= y1."
        raise Fault((*place, "area"), text)
    ranges: dict[Place, list[float]] = {("signal_weight",): group.signal_weight}
    if group.mobility and group.mobility.speed_mps:
        ranges["mobility", "speed_mps"] = group.mobility.speed_mps
    for key, (least, most) in ranges.items():
        if least > most:
            raise Fault((*place, *key), "the range runs backwards. Write [least, most].")
    if group.calls and group.spacing_s:
        text = "it spaces single calls, and this group has Poisson calls. Remove one of the two."
        raise Fault((*place, "spacing_s"), text)
    last_s = group.start_s + group.spacing_s * (group.count - 1)
    if group.stop_s is not None and group.stop_s <= last_s:
        text = f"the last member starts only at {show(last_s)}. Use more than that."
        raise Fault((*place, "stop_s"), text)


def _backhaul(scenario: Scenario) -> None:
    served = [INFOSERVER, *(cell.id for cell in scenario.cells)]
    nodes = dict.fromkeys([HOE, *served, *scenario.backhaul.routers])
    seen: set[frozenset[str]] = set()
    for i, link in enumerate(scenario.backhaul.links):
        place = ("backhaul", "links", i, "between")
        for end in link.between:
            if end not in nodes:
                raise Fault(place, f"there is no cell or router {show(end)}. {suggest(end, nodes)}")
        if len(ends := frozenset(link.between)) == 1:
            raise Fault(place, "both ends are the same. Name two different nodes.")
        if ends in seen:
            raise Fault(place, "these two are joined already. Remove the link.")
        seen.add(ends)
    reached = Backhaul(scenario.backhaul_links()).delays_from(HOE)
    for node in served:
        if node not in reached:
            raise Fault(("backhaul", "links"), f'no path joins {node} to "{HOE}". Add a link.')


def _solver_options(scenario: Scenario) -> None:
    """Those of another solver are allowed, so that a comparison can vary the solver."""
    known = dict.fromkeys(key for name in solvers.NAMES for key in solvers.options_of(name))
    for key in scenario.hoe.solver_options:
        if key not in known or key == "time_limit_s":  # which would keep a run from repeating
            mend = suggest(key, sorted(known.keys() - {"time_limit_s"}))
            text = f"no solver takes this in a run. {mend}"
            raise Fault(("hoe", "solver_options", key), text)
        value = scenario.hoe.solver_options[key]
        whole = isinstance(value, int) and 0 <= value <= 10**9
        wrong = None if whole else "it is out of range. Use a whole number from 0 to 1000000000."
        if problem := options.fault(key, value) if key in options.RANGES else wrong:
            raise Fault(("hoe", "solver_options", key), problem)


def _events(scenario: Scenario) -> None:
    cells = dict.fromkeys(cell.id for cell in scenario.cells)
    links = {frozenset(link[:2]) for link in scenario.backhaul_links()}
    for i, event in enumerate(scenario.events):
        if [event.cell, event.link, event.node].count(None) != 2:
            raise Fault(("events", i), "it needs one subject. Give one of cell, link and node.")
        if event.cell is not None and event.cell not in cells:
            mend = f'Write node = "{HOE}".' if event.cell == HOE else suggest(event.cell, cells)
            raise Fault(("events", i, "cell"), f"there is no cell {show(event.cell)}. {mend}")
        if event.link and frozenset(event.link) not in links:
            example = show(list(scenario.backhaul_links()[-1][:2]))
            text = f"the backhaul has no link {show(event.link)}. Name one, such as {example}."
            raise Fault(("events", i, "link"), text)
        if event.state == "restart" and not event.node:
            raise Fault(("events", i, "state"), 'only a node restarts. Use "down", then "up".')
