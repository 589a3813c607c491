"""What the experiments share: how their trials are run and kept, and the form of their results."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from simsched.core.version import VERSION
from simsched.running.checkpoint import fingerprint, resumable
from simsched.running.parallel import Jobs
from simsched.web.story.page import Block

Trial = TypeVar("Trial")
Result = TypeVar("Result")
# Wraps a known number of trials, to show how far they are. The last argument says what they are.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]

TRIALS_FILE = "trials.jsonl"


class Figure(NamedTuple):
    """One number of the paper's, beside ours.

    Attributes:
        name: What is measured.
        paper: The paper's value. A share runs from 0 to 1.
        ours: Our value, in the same unit.
        reached: Whether ours bears the paper out, or None where the two cannot be ranked.
        form: The format in which both are shown, such as "{:.0%}".
        detail: Our p-value or sample size, in words.
        spread: The standard deviation of the values whose mean ours is, if there are several.
    """

    name: str
    paper: float
    ours: float
    reached: bool | None
    form: str
    detail: str = ""
    spread: float | None = None


class Outcome(NamedTuple):
    """What one experiment has found."""

    method: str  # what was done, and at what size
    stand_in: str  # what stands in for the paper's people or data
    figures: Sequence[Figure]
    blocks: Sequence[Block] = ()  # further tables and pictures


@dataclass(frozen=True)
class Bench:
    """Runs trials, and keeps each finished one in the folder `out`, so that a stopped run goes on where it was."""

    out: Path
    jobs: Jobs
    progress: Progress

    def sweep(self, what: str, work: Callable[[Trial], Result], trials: Sequence[Trial]) -> list[Result]:
        """Returns each trial's result, which must be plain JSON values. A trial must hold all that it depends on."""

        def key(trial: Trial) -> str:
            return fingerprint(VERSION, work.__module__, work.__name__, trial)

        results = resumable(work, trials, self.jobs, self.out / TRIALS_FILE, key)
        return list(self.progress(results, len(trials), what))


def at_least(
    name: str, paper: float, ours: float, form: str = "{:.1%}", detail: str = "", spread: float | None = None
) -> Figure:
    """Returns a figure that is reached if ours is no lower than the paper's."""
    return Figure(name, paper, ours, bool(ours >= paper), form, detail, spread)


def counted(count: int, noun: str) -> str:
    """Returns a count with its noun, such as "1 repeat" or "10 repeats"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
