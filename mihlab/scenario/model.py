"""Every key of a scenario, with its type, range and default."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, get_args

from pydantic import Field, PrivateAttr

from hoe.decide import solvers
from mihlab.scenario.callers import Group, TerminalTable
from mihlab.scenario.cells import CellTable, RadioTable
from mihlab.scenario.data import DataTable
from mihlab.scenario.energy import EnergyTable
from mihlab.scenario.expectations import Expectation
from mihlab.scenario.layouts import Layout
from mihlab.scenario.measurement import FailureTable, Margin, MeasurementTable
from mihlab.scenario.metrics import MAX_GROUPS, groups_in, metric_names
from mihlab.scenario.plugins.loading import Plugin
from mihlab.scenario.policy_table import Policy
from mihlab.scenario.table import (
    MAX_CELLS,
    MAX_ENTRIES,
    MAX_SECONDS,
    MAX_TERMINALS,
    Id,
    Milliseconds,
    Point,
    Share,
    Span,
    Table,
    Time,
    sized,
)
from networks.reports import Shortcut
from networks.spec import CellSpec
from terminals import procedure as procedures

FORMAT = 1
HOE, INFOSERVER = "hoe", "infoserver"
PLUGIN = "plugin"
if TYPE_CHECKING:
    SolverName = str
else:
    SolverName = Literal[*solvers.NAMES, PLUGIN]


Weight = Annotated[float, Field(ge=0, le=1e6)]


class Weights(Table):
    """Of a link's attributes, for saw, mew, topsis and gra. Only their ratios count."""

    rate: Weight = 1.0
    sinr: Weight = 1.0
    rsrp: Weight = 0.0
    free: Weight = 1.0
    power: Weight = 1.0


class HoeTable(Table):
    solver: SolverName = "regret"
    solver_options: dict[str, int | float] = {}
    strategy: Literal[
        "flowchart",
        "global",
        "strongest-signal",
        "wifi-first",
        "a3",
        "saw",
        "mew",
        "topsis",
        "gra",
        "plugin",
    ] = "flowchart"
    weights: Weights = Weights()
    plugin_params: dict[str, Any] = {}
    desirability: Literal["efficiency", "normalized-profit"] = "efficiency"
    stickiness: Annotated[float, Field(ge=0, le=100)] = 0.05
    headroom_pct: Annotated[float, Field(ge=0, le=1000)] = 10.0
    efficiency_drop_pct: Annotated[float, Field(ge=1, le=100)] = 30.0
    offset_db: Margin = 0.0
    hysteresis_db: Annotated[float, Field(ge=0, le=200)] = 3.0
    time_to_trigger_ms: Milliseconds = 320.0
    procedure: procedures.Name | None = None
    prepare_db: Annotated[float, Field(ge=0, le=50)] = 5.0
    prepared_cells: Annotated[int, Field(ge=1, le=8)] = 2
    stale_after_s: Time = 1.0
    neighbourhood_cells: Annotated[int, Field(ge=1, le=MAX_CELLS)] = 16
    initiator: Literal["network", "terminal"] = "network"
    link_detected: bool = False
    report_period_ms: Annotated[int, Field(ge=0, le=65_535)] = 0
    registration_s: Annotated[int, Field(ge=0, le=MAX_SECONDS)] = 0

    @property
    def sees_circumstances(self) -> bool:
        """Terminals tell their places, speeds and batteries only where those may be used."""
        return self.strategy == PLUGIN


class Signalling(Table):
    model: Literal["messages", "ideal"] = "messages"
    delay_ms: Milliseconds = 5.0
    jitter_ms: Milliseconds = 0.0
    loss: Share = 0.0
    duplication: Share = 0.0
    reordering: Share = 0.0
    reorder_ms: Milliseconds = 20.0
    retries: Annotated[int, Field(ge=0, le=20)] = 5
    retransmit_ms: Annotated[float, Field(ge=1, le=1e9)] | None = None
    shortcuts: list[Shortcut] = list(get_args(Shortcut))


class LinkTimes(Table):
    lte_attach_ms: Milliseconds = 100.0
    wifi_attach_ms: Milliseconds = 50.0
    going_down_s: Time | None = None
    call_timeout_s: Span | None = None
    reservation_s: Span | None = None


class BackhaulLink(Table):
    between: Annotated[list[Id], sized(2)]
    delay_ms: Milliseconds


class BackhaulTable(Table):
    routers: Annotated[list[Id], Field(max_length=MAX_CELLS)] = []
    links: Annotated[list[BackhaulLink], Field(max_length=10 * MAX_CELLS)] = []


class Event(Table):
    at_s: Time
    cell: str | None = None
    link: Annotated[list[str], sized(2)] | None = None
    node: Literal["hoe"] | None = None
    state: Literal["down", "up", "restart"]

    @property
    def subject(self) -> str:
        return self.cell or self.node or "the link " + " to ".join(self.link or ())


class Scenario(Table):
    format: int = FORMAT
    description: str = ""
    variant: str | None = None
    variants: Annotated[dict[str, dict[str, Any]], Field(max_length=1000, exclude=True)] = {}
    """As written. The other keys have the chosen one's changes already."""
    duration_s: Annotated[float, Field(ge=0.001, le=MAX_SECONDS)]
    seed: Annotated[int, Field(ge=0, le=2**63 - 1)] = 1
    step_s: Annotated[float, Field(ge=0.001, le=MAX_SECONDS)] = 0.1
    warmup_s: Time = 0.0
    ping_pong_s: Time = 5.0
    short_stay_s: Time = 1.0
    origin: Point | None = None
    """Latitude and longitude."""
    windows: Annotated[dict[Id, Annotated[list[Time], sized(2)]], Field(max_length=100)] = {}
    hoe: HoeTable = HoeTable()
    policy: Policy = Policy()
    signalling: Signalling = Signalling()
    links: LinkTimes = LinkTimes()
    backhaul: BackhaulTable = BackhaulTable()
    radio: RadioTable = RadioTable()
    measurement: MeasurementTable | None = None
    failure: FailureTable | None = None
    energy: EnergyTable | None = None
    data: DataTable | None = None
    cells: Annotated[list[CellTable], Field(max_length=MAX_CELLS)] = []
    layouts: Annotated[list[Layout], Field(max_length=100)] = []
    terminals: Annotated[list[TerminalTable], Field(max_length=MAX_TERMINALS)] = []
    groups: Annotated[list[Group], Field(max_length=MAX_ENTRIES)] = []
    events: Annotated[list[Event], Field(max_length=MAX_ENTRIES)] = []
    expect: Annotated[list[Expectation], Field(max_length=MAX_ENTRIES)] = []

    _plugin: Plugin | None = PrivateAttr(None)
    _remarks: list[str] = PrivateAttr(default_factory=list)
    _unread_params: set[str] = PrivateAttr(default_factory=set)

    @property
    def unread_params(self) -> set[str]:
        """Of ``hoe.plugin_params``, once a plug-in is running."""
        return self._unread_params

    @property
    def remarks(self) -> list[str]:
        """On how it was put together. No result holds them, or its copy would not repeat it."""
        return self._remarks

    @property
    def plugin(self) -> Plugin | None:
        """No key sets it: a file alone never runs code."""
        return self._plugin

    @property
    def deciding_plugin(self) -> Plugin | None:
        """The plug-in, if it ranks or decides in this run."""
        return self._plugin if self.hoe.strategy == PLUGIN else None

    def use(self, plugin: Plugin | None) -> None:
        self._plugin = plugin

    @property
    def ideal(self) -> bool:
        return self.signalling.model == "ideal"

    @property
    def realistic(self) -> bool:
        """Whether any key asks for the realistic radio."""
        radio = self.radio
        keys: list[object] = [
            self.measurement,
            self.failure,
            radio.resolution_m,
            radio.site_correlation,
        ]
        keys += [radio.wrap_m, *(x.height_m or x.inside for _, x in self.callers())]
        return any(key is not None for key in keys) or any(
            cell.engineered or cell.azimuth_deg is not None for cell in self.cells
        )

    def specs(self) -> list[CellSpec]:
        qout_db = self.failure.qout_db if self.failure else None
        return [cell.spec(self.radio, qout_db) for cell in self.cells]

    @property
    def terminal_count(self) -> int:
        return len(self.terminals) + sum(group.count for group in self.groups)

    @property
    def levels(self) -> list[int]:
        """All that a terminal can come to have."""
        policy, levels = self.policy, set[int | None]()
        for caller in (*self.terminals, *self.groups):
            levels.update([caller.level], (policy.plans[name] for name in caller.plan or ()))
            if policy.emergency:
                levels.add(caller.emergency_level)
            if caller.battery:
                levels.update(each.level for each in policy.battery_levels)
        return sorted(filter(None, levels))

    @property
    def interference_varies(self) -> bool:
        """Whether decisions change it: by the load of cells, or by waking them."""
        sleeps = self.energy is not None and self.energy.method != "none"
        return sleeps or self.radio.interference == "coupled"

    @property
    def measured_groups(self) -> dict[str, Group]:
        """The first, and any other that an expectation names."""
        named = {id for each in self.expect for id in groups_in(each.metric or "")}
        return {x.id: x for i, x in enumerate(self.groups) if i < MAX_GROUPS or x.id in named}

    @property
    def spans(self) -> dict[str, tuple[float, float]]:
        """The windows, cut to the measured time."""

        def cut(time_s: float) -> float:
            return min(max(time_s, self.warmup_s), self.duration_s)

        return {name: (cut(from_s), cut(to_s)) for name, (from_s, to_s) in self.windows.items()}

    @property
    def metrics(self) -> list[str]:
        return metric_names(
            self.levels,
            packets=bool(self.data),
            power=bool(self.energy),
            failures=bool(self.failure),
            groups=self.measured_groups,
            windows=self.windows,
        )

    def callers(self) -> Iterator[tuple[tuple[str, int], TerminalTable | Group]]:
        """Each with its place."""
        yield from ((("terminals", i), each) for i, each in enumerate(self.terminals))
        yield from ((("groups", i), each) for i, each in enumerate(self.groups))

    def backhaul_links(self) -> list[tuple[str, str, float]]:
        """With delays in seconds. A node that no link names is one hop from the HOE."""
        links = [(x.between[0], x.between[1], x.delay_ms / 1000) for x in self.backhaul.links]
        named = {end for link in links for end in link[:2]}
        others = [node for node in (INFOSERVER, *(c.id for c in self.cells)) if node not in named]
        return links + [(node, HOE, self.signalling.delay_ms / 1000) for node in others]
