"""A scenario's radio as the world takes it."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING

from mihlab.engines.stage.population import Member
from mihlab.scenario.model import Scenario
from mihlab.support.streams import stream
from networks.field import Field
from networks.radio import Floats, RadioMap
from networks.shadowing import Shadows
from networks.spec import CellSpec
from networks.tr38901 import TERMINAL_HEIGHT_M
from terminals.measurement.settings import Measuring, Monitoring
from terminals.procedure import Procedure, Timers

if TYPE_CHECKING:
    from networks.terrain.tables import Surroundings

_CORRELATION_M, _DEEPEST_M = 50.0, 25.0


def build_field(
    scenario: Scenario, specs: Sequence[CellSpec], positions: Floats, members: Sequence[Member]
) -> Field:
    table = scenario.radio
    if scenario.realistic:
        from networks.terrain.field import TerrainField  # it loads Numba
        from networks.terrain.tables import Terrain

        sites = _keys(scenario, "site", ["{:.2f},{:.2f}".format(*x.position) for x in specs])
        shape = table.correlation_m, table.resolution_m, table.site_correlation or 0.0
        terrain = Terrain(scenario.seed, sites, *shape, table.wrap_m)
        return TerrainField(specs, positions, [_around(scenario, x) for x in members], terrain)
    if not (radio := RadioMap(specs)).random:
        return Field(radio, positions)
    keys = (_keys(scenario, "shadowing", [x.id for x in each]) for each in (members, specs))
    shadows = Shadows(next(keys), next(keys), positions, table.correlation_m or _CORRELATION_M)
    return Field(radio, positions, shadows)


def _keys(scenario: Scenario, purpose: str, ids: Sequence[str]) -> list[int]:
    return [int(stream(scenario.seed, purpose, id).random() * 2**53) for id in ids]


def _around(scenario: Scenario, member: Member) -> "Surroundings":
    from networks.terrain.tables import Surroundings

    height_m, inside = member.table.height_m or TERMINAL_HEIGHT_M, member.table.inside
    if not inside:
        return Surroundings(height_m)
    draw = stream(scenario.seed, "walls", member.id).random
    normal = NormalDist().inv_cdf(draw() or 2**-54)
    return Surroundings(height_m, inside, normal, _DEEPEST_M * min(draw(), draw()))


def measuring(scenario: Scenario, members: Sequence[Member]) -> Measuring | None:
    if not (table := scenario.measurement):
        return None
    terminals = _keys(scenario, "errors", [member.id for member in members])
    cells = _keys(scenario, "errors", [cell.id for cell in scenario.cells])
    period_s, repeat_s = table.period_ms / 1000, table.report_ms / 1000
    return Measuring(period_s, table.error_db, table.l3_k, repeat_s, terminals, cells)


def monitoring(scenario: Scenario) -> Monitoring | None:
    if not (table := scenario.failure):
        return None
    return Monitoring(table.qout_db, table.qin_db, table.n310, table.n311, scenario.step_s)


def procedure(scenario: Scenario) -> Procedure:
    timers, links = None, scenario.links
    if table := scenario.failure:
        t304_s = None if table.t304_ms is None else table.t304_ms / 1000
        search_s = (table.reestablish_ms - table.execution_ms) / 1000
        timers = Timers(table.t310_ms / 1000, t304_s, table.execution_ms / 1000, search_s)
    cellular_s, wifi_s = links.lte_attach_ms / 1000, links.wifi_attach_ms / 1000
    name = scenario.hoe.procedure or ("break-before-make" if timers else "daps")
    return Procedure(name, {"lte": cellular_s, "nr": cellular_s, "wifi": wifi_s}, timers)
