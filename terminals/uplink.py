"""How a terminal's news reaches the HOE: in messages, or at once."""

from typing import Protocol

from networks.cell import Cell


class Uplink(Protocol):
    def joined(self) -> None: ...

    def leaving(self) -> None:
        """It is switched off, and its call is over."""

    def ask(self, at_once: bool) -> None:
        """Its call has no link. Unless ``at_once``, the HOE is to be told that in another way."""

    def disconnect(self, retain: bool) -> None:
        """Detach the radio, and say so."""

    def link_up(self, cell: Cell, old: Cell | None) -> None: ...

    def link_left(self, cell: Cell) -> None:
        """For an attach, whose end will be told."""

    def fell_silent(self) -> None:
        """Its link has failed. ``link_down`` follows once it has searched for a cell."""

    def attach_failed(self, cell: Cell) -> None: ...

    def link_down(self, cell: Cell | None, cause: str) -> None:
        """With no cell, a call that had no link is over."""

    def level_changed(self) -> None: ...
