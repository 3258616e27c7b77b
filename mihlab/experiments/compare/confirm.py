"""Holding the best point's ideal runs against the same seeds with messages."""

from dataclasses import dataclass

from mihlab.experiments.bounds import TAIL
from mihlab.experiments.compare.question import Question
from mihlab.experiments.compare.samples import Samples
from mihlab.experiments.compare.search import differs, side

SEEDS = 4


@dataclass(frozen=True)
class Confirmation:
    question: Question
    ideal: Samples
    """On all of its seeds."""
    messages: Samples

    @property
    def differing(self) -> list[str]:
        """The metrics whose paired difference is clear, and takes the figure out of its bounds."""
        differences, metrics = self.messages.minus(self.ideal), self.question.metrics

        def matters(name: str) -> bool:
            found, (value, (low, high), _) = differences[name], self.ideal.figure(name)
            if not found.mean or value is None or low is None or high is None:
                return False
            # One that every seed repeats is a finding here, however few they are.
            clear = found.ci95 == 0 or differs(found, tail=TAIL / len(metrics)) != 0
            return clear and not low <= value + found.mean <= high

        return list(filter(matters, metrics))

    @property
    def agree(self) -> bool | None:
        """None if the runs are too few to tell."""
        if self.differing:
            return False
        differences = self.messages.minus(self.ideal)
        return all(differences[name].samples > 1 for name in self.question.metrics) or None

    @property
    def contradicted(self) -> bool:
        return any(side(self.messages, each, TAIL) > 0 for each in self.question.requirements)
