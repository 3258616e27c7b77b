"""The values that options may take. They bound the work, and checking them loads no Numba."""

from numbers import Integral, Real

RANGES: dict[str, tuple[type, float, float]] = {
    "seed": (int, 0, 2**63 - 1),
    "in_order": (int, 0, 1),
    "heat": (float, 0, 100),
    "cooling": (float, 0.01, 0.99),
    "final_temperature": (float, 1e-18, 1e18),
    "repetitions": (int, 1, 10_000),
    "generations": (int, 0, 100_000),
    "population": (int, 2, 1000),
    "crossover": (float, 0, 1),
    "mutation": (float, 0, 1),
}


def fault(key: str, value: float) -> str | None:
    """What is wrong with a value, and the mend."""
    kind, least, most = RANGES[key]
    wanted, words = (Integral, "a whole number") if kind is int else (Real, "a number")
    of_its_kind = isinstance(value, wanted) and not isinstance(value, bool)
    if of_its_kind and least <= value <= most:
        return None
    return f"it is out of range. Use {words} from {least} to {most}."


def check(**options: float) -> None:
    for key, value in options.items():
        if text := fault(key, value):
            raise ValueError(f"{key} {value!r}: {text}")
