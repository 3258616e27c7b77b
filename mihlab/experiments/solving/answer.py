"""What ``mihlab.solve`` returns."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Answer:
    """The fields of a line that ``mihlab solve`` prints."""

    assignment: list[int | None]
    """Each terminal's cell, or None."""
    profit: float
    seconds: float
    """On the wall clock, without checking the input or compiling."""
    bound: float | None
    """A profit that no assignment exceeds, if the solver knows one."""
    optimal: bool
    """Proven so."""
