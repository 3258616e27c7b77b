"""The way of a frame between entities: the radio hop, the backhaul, and what goes wrong there."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from mih.codes import Service
from mihlab.records.recorder import FrameObserver
from mihlab.scenario.model import HOE, INFOSERVER, Scenario
from mihlab.support.streams import stream
from networks.backhaul import Backhaul

_MANAGEMENT = int(Service.MANAGEMENT)


@dataclass
class Counts:
    sent: int = 0
    lost: int = 0
    retransmitted: int = 0
    duplicated: int = 0
    reordered: int = 0
    bytes: int = 0


class Signalling:
    def __init__(self, scenario: Scenario) -> None:
        self.counts = Counts()
        self.observers: list[FrameObserver] = []
        self.on_loss: Callable[[str], None] = lambda entity: None
        """Called with the end of a lost frame that is not the HOE."""
        self.work = 0
        """The frames that are not management, which goes on by itself."""
        self.receivers: dict[str, Callable[[bytes], None]] = {}
        """By id. An entity that is not running has none."""
        self.access: Callable[[str], str | None] = lambda entity: entity
        """The backhaul node through which an entity signals now; None if it cannot."""
        self.garbles: Callable[[str, bytes], bool] | None = None
        """Whether a bad radio link costs a frame to this entity."""
        self.carry: Callable[[str, str, bytes], None] = self.deliver
        """What becomes of a frame after its delay. Sockets can take this place."""
        self._seed, self._faults = scenario.seed, scenario.signalling
        self._backhaul = Backhaul(scenario.backhaul_links(), hubs=(HOE, INFOSERVER))
        self._radio_s, self._loss = self._faults.delay_ms / 1000, self._faults.loss
        self._uneven = self._faults.jitter_ms or self._faults.duplication or self._faults.reordering
        self._loop = asyncio.get_running_loop()
        self._wired_s: dict[tuple[str | None, str | None], float] = {}
        self._luck: dict[tuple[str, str], Random] = {}
        self._arrivals: dict[tuple[str, str], float] = {}

    def switch_link(self, one: str, other: str, up: bool) -> None:
        self._backhaul.switch(one, other, up)
        self._wired_s.clear()

    def reaches_hoe(self, node: str) -> bool:
        return self._backhaul.delay_s(node, HOE) is not None

    def send(self, source: str, destination: str, frame: bytes, repeat: bool) -> None:
        delay_s, counts = self._delay_s(source, destination), self.counts
        if self._loss and self._draw("loss", source) < self._loss:
            delay_s = None
        if self.garbles and delay_s is not None and self.garbles(destination, frame):
            delay_s = None
        counts.sent += 1
        counts.bytes += len(frame)
        if repeat:
            counts.retransmitted += 1
        if frame[2] >> 4 != _MANAGEMENT:
            self.work += 1
        for observer in self.observers:
            observer(source, destination, frame, repeat, delay_s is None)
        if delay_s is None:
            counts.lost += 1
            self.on_loss(destination if source == HOE else source)
        elif self._uneven:
            for time in self._disturbed(source, destination, self._loop.time() + delay_s):
                self._loop.call_at(time, self.carry, source, destination, frame)
        else:
            self._loop.call_at(self._loop.time() + delay_s, self.carry, source, destination, frame)

    def deliver(self, source: str, destination: str, frame: bytes) -> None:
        if receive := self.receivers.get(destination):
            receive(frame)

    def _delay_s(self, source: str, destination: str) -> float | None:
        if destination not in self.receivers:
            return None
        entry = source if source == HOE else self.access(source)
        exit = destination if destination == HOE else self.access(destination)
        if (wired_s := self._wired_s.get(way := (entry, exit))) is None:
            if entry is None or exit is None:
                return None
            if (wired_s := self._backhaul.delay_s(entry, exit)) is None:
                return None
            self._wired_s[way] = wired_s
        return wired_s + self._radio_s * ((entry != source) + (exit != destination))

    def _disturbed(self, source: str, destination: str, due: float) -> list[float]:
        """When the frame, and any copy of it, arrives. Jitter alone keeps the order."""
        faults, pair = self._faults, (source, destination)
        due += faults.jitter_ms / 1000 * self._draw("jitter", source)
        due = self._arrivals[pair] = max(due, self._arrivals.get(pair, 0.0))
        held_s, times = faults.reorder_ms / 1000, [due]
        if self._draw("reordering", source) < faults.reordering:
            self.counts.reordered += 1
            times = [due + held_s]
        if self._draw("duplication", source) < faults.duplication:
            self.counts.duplicated += 1
            times.append(times[0] + held_s * self._draw("duplication", source))
        return times

    def _draw(self, purpose: str, source: str) -> float:
        if (purpose, source) not in self._luck:
            self._luck[purpose, source] = stream(self._seed, purpose, source)
        return self._luck[purpose, source].random()
