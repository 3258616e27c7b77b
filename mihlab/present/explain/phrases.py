"""The codes of a trace and of the result tables, in plain words."""

from collections.abc import Sequence

TRIGGERS = {
    "new-call": "asked for a new call",
    "rate-not-met": "needed more units for its rate than its cell could add",
    "efficiency": "reported that its link had fallen below the threshold that the HOE set",
    "going-down": "was about to leave its cell's coverage",
    "link-down": "had lost its link",
    "detected": "found a new cell in reach",
    "periodic": "sent its periodic report",
    "stronger-cell": "heard a stronger cell for the whole time to trigger",
    "a1": "reported event A1: its serving cell had risen above a threshold",
    "a2": "reported event A2: its serving cell had fallen below a threshold",
    "a3": "reported event A3: a neighbour had passed its serving cell's signal plus an offset",
    "a4": "reported event A4: a neighbour had risen above a threshold",
    "a5": "reported event A5: its serving cell was below one threshold, a neighbour above another",
    "b1": "reported event B1: a cell of another technology had risen above a threshold",
    "b2": (
        "reported event B2: its serving cell was below one threshold, and a cell of another "
        "technology above another"
    ),
    "level-changed": "reported a new level or preference",
    "terminal": "asked to move, by its own choice",
    "energy": "asked for nothing: the HOE was moving calls to save energy",
    "queue": "was waiting for units, and something had changed in its cells",
    "displaced": "had been displaced, and still needed a place",
    "re-solve": "had been moved by a re-solve, and still needed a place",
}
LIMITS = {
    "guard": "the guard units, which new calls may not use",
    "queue": "the units that are kept for calls before it in the queue",
    "reserve": "the reserve for the lowest level",
    "cap": "its level's cap",
}
ATTEMPTS = {
    "call-ended": "the call ended first",
    "superseded": "a later decision overtook it",
    "run-ended": "the run ended first",
    "no-resources": "the cell had no room for it",
    "cell-refused": "the cell refused to reserve the units",
    "cell-unreachable": "the cell did not answer the request for units",
    "command-lost": "the HOE's command got no answer",
    "terminal-refused": "the terminal turned the command down",
    "attach-failed": "the terminal took the command, but no link came up",
    "terminal-unreachable": "the terminal stopped answering",
    "link-lost": "the terminal lost its link on the way",
    "t304": "the terminal got no link to the target in time",
    "t310": "the link to the serving cell failed first",
    "cell-failed": "the serving cell went down first",
    "hoe-stopped": "the HOE stopped in the middle of it",
}

MOST_NAMED = 6


def clock(time_s: float) -> str:
    return f"{time_s:.3f} s"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: Sequence[str], total: int | None = None) -> str:
    """``items`` may be only the first of ``total``."""
    shown = list(items[:MOST_NAMED])
    if rest := (len(items) if total is None else total) - len(shown):
        shown.append(f"{rest:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
