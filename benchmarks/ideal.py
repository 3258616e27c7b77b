"""Ideal signalling beside messages, and beside real time.

python benchmarks/ideal.py [stadium|cities]
"""

import sys
import time
from pathlib import Path
from statistics import median

from city import cities, run

import mihlab

STADIUM = Path(__file__).with_name("stadium.toml")


def stadium_s(model: str, duration_s: int = 600) -> float:
    start = time.process_time()
    mihlab.run(STADIUM, overrides={"signalling.model": model, "duration_s": duration_s})
    return time.process_time() - start


def main(*which: str) -> None:
    if "stadium" in which:
        stadium_s("messages", 100)  # the imports
        # In turns, so that the machine's other load falls on both alike.
        rounds = [(stadium_s("messages"), stadium_s("ideal")) for _ in range(3)]
        told_s, ideal_s = map(median, zip(*rounds, strict=True))
        ratio = median(told / ideal for told, ideal in rounds)
        print(f"stadium: messages {told_s:.1f} s, ideal {ideal_s:.2f} s: {ratio:.1f} times as fast")
    if "cities" in which:
        run("10 cities, ideal", cities(10) | {"signalling": {"model": "ideal"}})


if __name__ == "__main__":
    main(*sys.argv[1:] or ("stadium", "cities"))
