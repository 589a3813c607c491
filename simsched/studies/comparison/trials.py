"""Which episodes count as independent trials. A copy of an episode adds no evidence."""

from collections.abc import Hashable, Sequence
from itertools import accumulate
from typing import NamedTuple

from simsched.core.schedule import Verdict

_LEAST_REPEATS = 3  # of a cycle of episodes, before it is taken for copies rather than for chance


class Trials(NamedTuple):
    """The trial that each episode belongs to, and a sentence for the user if some episodes are copies."""

    units: list[int]
    note: str = ""


def cycle_length(outcomes: Sequence[object]) -> int:
    """Returns the number of episodes after which they repeat, which is 1 if a model ignores its seed.

    Episodes that agree only now and then are no copies: they show how often an outcome comes.
    """
    for length in range(1, max(1, len(outcomes) // _LEAST_REPEATS) + 1):
        if all(outcomes[place] == outcomes[place - length] for place in range(length, len(outcomes))):
            return length
    return len(outcomes)


def of_one_source(verdicts: Sequence[Sequence[Verdict]]) -> Trials:
    """Each seed of one generator, problem or model is a trial, until the episodes repeat."""
    count, length = len(verdicts), cycle_length(verdicts)
    units = [place % length for place in range(count)]
    if length == count:
        return Trials(units)
    if length == 1:
        return Trials(
            units,
            f"Every seed gives the same episode, so all {count} count as one trial. "
            "If chance should play a part, draw it from the seed.",
        )
    return Trials(units, f"The episodes repeat after {length} seeds, so the {count} count as {length} trials.")


def of_problems(verdicts: Sequence[Sequence[Verdict]], repeats: Sequence[int]) -> Trials:
    """Each problem is a trial, however often it is run. `repeats` counts the earlier runs of an episode's problem."""
    problems = list(accumulate(int(repeat == 0) for repeat in repeats))
    outcomes: dict[int, list[Hashable]] = {}
    for problem, episode in zip(problems, verdicts):
        outcomes.setdefault(problem, []).extend(tuple(verdict.metrics.items()) for verdict in episode)
    # One figure may agree by chance. Problems on which every policy gets the same value of several are copies.
    if len(verdicts[0]) < 2 or len(verdicts[0][0].metrics) < 2:
        return Trials(problems)
    first_alike: dict[tuple[Hashable, ...], int] = {}
    originals = {problem: first_alike.setdefault(tuple(own), problem) for problem, own in outcomes.items()}
    note = f"Some problems give identical episodes, so the {len(outcomes)} count as {len(first_alike)} trials."
    return Trials([originals[problem] for problem in problems], note if len(first_alike) < len(outcomes) else "")
