"""Building the Information Server from a scenario."""

from infoserver.catalogue import Entry
from infoserver.geodesy import Place
from infoserver.server import InformationServer
from mih import Mihf
from mih.vendor_pb2 import CellInfo
from mihlab.scenario.model import Scenario
from networks.addresses import cell_address, network_type


def build_infoserver(scenario: Scenario, mihf: Mihf) -> InformationServer:
    """The scenario's positions are metres east and north of its origin."""
    origin = Place(*scenario.origin or (0, 0))
    entries = [
        Entry(
            number=index + 1,
            network_type=network_type(spec.tech),
            address=cell_address(spec.tech, index),
            bandwidth_khz=min(round(spec.channels * spec.channel_khz), 2**32 - 1),
            place=origin.moved(*spec.position),
            info=CellInfo(
                id=spec.id,
                capacity_units=spec.capacity_units,
                unit_khz=spec.unit_khz,
                x_m=spec.position[0],
                y_m=spec.position[1],
                radius_m=spec.radius_m,
                nr=spec.tech == "nr",
            ),
        )
        for index, spec in enumerate(scenario.specs())
    ]
    return InformationServer(mihf, entries, origin)
