"""What a column of bare numbers counts, where it is not seconds."""

import itertools
import re
import statistics
from collections.abc import Iterable, Sequence

from mihlab.scenario.inputs.dates import DAY_S
from mihlab.scenario.inputs.values import BadValue, quoted

UNITS = {
    "seconds": 1.0,
    "centiseconds": 1e-2,
    "milliseconds": 1e-3,
    "microseconds": 1e-6,
    "ticks": 1e-7,
    "nanoseconds": 1e-9,
}
_HHMMSS = re.compile(r"([0-9]{1,6})(?:[.,]([0-9]*))?")
_SHORT = re.compile(r"\d(?:[.,](\d{1,7}))?[eE]\+?(\d\d?)")
_YEAR_S = 31_556_952


def hhmmss(text: str) -> float | None:
    """The seconds since midnight."""
    if not (found := _HHMMSS.fullmatch(text)):
        return None
    hours, minutes, seconds = (int(found[1]) // scale % 100 for scale in (10_000, 100, 1))
    if hours > 23 or minutes > 59 or seconds > 59:
        return None
    return hours * 3600 + minutes * 60 + seconds + float(f"0.{found[2] or 0}")


def is_hhmmss(texts: Iterable[str]) -> bool:
    """Such a clock leaps from 59 to 100. Within one minute, both readings are the same."""
    clock: dict[int, int] = {}
    digits, example = 6, ""
    for text, _ in itertools.groupby(texts):
        if (seconds := hhmmss(text)) is None:
            return False
        whole, example = re.split("[.,]", text)[0], example or text
        clock[int(whole)], digits = int(seconds), min(digits, len(whole))
    steps = [(b - a, clock[b] - clock[a]) for a, b in itertools.pairwise(sorted(clock))]
    if clock and (night := DAY_S - clock[max(clock)] + clock[min(clock)]) <= 60:
        steps = [(step, night if on_clock > DAY_S / 2 else on_clock) for step, on_clock in steps]
    plain = [step for step, on_clock in steps if step == on_clock]
    leaps = [(step, on_clock) for step, on_clock in steps if step != on_clock]
    usual = statistics.median(plain or [0])
    even = sum(abs(on_clock - usual) <= usual / 2 + 1 < step - usual for step, on_clock in leaps)
    # Seconds that end in so many ways would also end in 60 to 99.
    if len(leaps) >= 3 and len({value % 100 for value in clock}) >= 20 and len(clock) >= 50:
        return True
    if 2 * even >= len(leaps) > 0 and (digits == 6 or (even >= 3 and usual <= 10)):
        return True
    if (leaps and digits == 6) or (even and digits == 5):
        mend = 'Add time_format = "hhmmss" or time_format = "seconds".'
        raise BadValue(f"is {quoted(example)} hours, minutes and seconds, or seconds? {mend}")
    return False


def refuse_odd_epoch(text: str, value: float, unit: str) -> None:
    """A Unix time's unit is told by its size, which is no guide if the year is unlikely."""
    year = 1970 + int(value * UNITS[unit] / _YEAR_S)
    if year > 2100 or (year < 1991 and unit != "seconds"):
        others = ", ".join(f'"{x}"' for x in UNITS if x != "seconds" or unit == x)
        doubt = f"as Unix time in {unit}, {quoted(text)} is in the year {year}. What does it count?"
        raise BadValue(f"{doubt} Set time_format to one of: {others} (a tick is 100 ns).")


def refuse_rounded(sample: Sequence[str], unit_s: float) -> None:
    if len(set(sample)) < len(sample) and all(found := [_SHORT.fullmatch(x) for x in sample]):
        step_s = min(10.0 ** (int(x[2]) - len(x[1] or "")) for x in found if x) * unit_s
        if step_s > 60:
            cause = f"times like {quoted(sample[0])} have lost their last digits"
            mend = "Use the original file, or format the column as a whole number before saving."
            raise BadValue(f"{cause}, as when a spreadsheet saves them. {mend}")
