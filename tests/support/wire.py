"""MIHFs on a virtual wire that can lose frames."""

import asyncio

import mih
from mih import codes, types

TIMERS = mih.Timers(retransmit_s=1, retries=2, lifetime_s=15)
LINK_ID = types.LinkId(codes.LinkType.IEEE_802_11, types.MacAddr.parse("02:00:00:00:00:01"))
LINK = types.LinkTuple(LINK_ID)


class Wire:
    def __init__(self, delay_s=0.01):
        self.nodes, self.log, self.delay_s = {}, [], delay_s
        self.copies = lambda message: 1

    def node(self, id, timers=TIMERS, **options):
        self.nodes[id] = mih.Mihf(id, self, timers=timers, **options)
        return self.nodes[id]

    async def pair(self, timers=TIMERS):
        """Two registered nodes, and an empty log."""
        a, b = self.node("a", timers), self.node("b", timers)
        assert await a.register("b")
        self.log.clear()
        return a, b

    def send(self, source, destination, frame, repeat):
        loop, message = asyncio.get_running_loop(), mih.decode(frame)
        self.log.append(message)
        hearers = [id for id in self.nodes if id != source and destination in (id, "")]
        for _ in range(self.copies(message)):
            for id in hearers:
                loop.call_later(self.delay_s, self.nodes[id].receive, frame)

    def lose(self, kind, count):
        """Lose the next so many messages of a kind."""
        left = iter(range(count))
        self.copies = lambda message: not isinstance(message, kind) or next(left, None) is None


class FakeLink:
    id = LINK_ID
    poa = None
    events = codes.Events.UP | codes.Events.DOWN

    def __init__(self):
        self.actions, self.subscribed = [], codes.Events(0)

    def subscribe(self, events):
        self.subscribed = events

    def status(self, wanted):
        return types.LinkStatus(self.id, params=tuple(types.Param(p, 7) for p in wanted.params))

    def act(self, action):
        self.actions.append(action.type)
        return types.LinkActionResult(self.id, codes.ActionResult.SUCCESS)

    def configure_thresholds(self, params, vendor):
        return tuple(types.ThresholdStatus(p.type, t, True) for p in params for t in p.thresholds)
