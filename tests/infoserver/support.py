"""A server and a client on one wire."""

from mih import Timers
from mih import elements as ie
from mih import messages as m
from mihlab.engines.messages.infoserver import build_infoserver
from mihlab.scenario.files import load
from tests.support.scenarios import cell, scenario
from tests.support.wire import Wire

PATIENT = Timers(retransmit_s=1, retries=2, lifetime_s=1000)  # SPARQL takes real time
CELLS = [
    cell("bs1", "lte", radius_m=500),
    cell("ap1", "wifi", 100, radius_m=150),
    cell("ap2", "wifi", 1000, radius_m=150),
]


class Bench:
    def __init__(self, cells=CELLS, origin=(0, 0), **options):
        self.wire, self._scenario = Wire(delay_s=0), load(scenario(cells, origin=origin))
        self.restart(**options)
        self.client = self.wire.node("client", PATIENT)

    def restart(self, **options):
        mihf = self.wire.node("infoserver", PATIENT, **options)
        self.server = build_infoserver(self._scenario, mihf)

    def ask(self, *queries, **fields):
        request = m.GetInformationRequest(queries=queries or None, **fields)
        return self.client.request("infoserver", request)

    async def switch(self, id, up):
        node = self.wire.nodes.get(id) or self.wire.node(id)
        await node.register("infoserver")
        if not up:
            await node.request("infoserver", m.DeRegisterRequest())


def networks(answer):
    lists = [element for element in answer if isinstance(element, ie.NetworkList)]
    return [network for listed in lists for network in listed.find(ie.Network)]


def names(answer):
    return [network.find(ie.NetworkId)[0].network_id for network in networks(answer)]
