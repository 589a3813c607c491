"""What the user is told of their habits, and what a search is given."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from simsched.core.costs import Costs
from simsched.core.schedule import Schedule


class NothingLearned(Exception):
    """The past plans show no habit. The message says why, as a clause."""


class Described(NamedTuple):
    """One habit, and how well a plan keeps it.

    Attributes:
        habit: The habit as a sentence, in the user's own names.
        past_kept: How often past plans kept it.
        past_of: How often they could have.
        kept: How often this plan keeps it.
        of: How often it could.
        broken_by: The tasks at which this plan breaks it.
    """

    habit: str
    past_kept: int
    past_of: int
    kept: int
    of: int
    broken_by: tuple[str, ...] = ()

    def __str__(self) -> str:
        here = f"here {self.kept} of {self.of}" if self.of else "it does not come up here"
        past = f"{self.past_kept} of {self.past_of} times; " if self.past_of else ""
        return f"{self.habit}: {past}{here}"

    def to_dict(self) -> dict[str, object]:
        """Returns the fields by name, for JSON."""
        return self._asdict() | {"broken_by": list(self.broken_by)}


class Backtest(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The latest past periods, planned again from those before them and compared with what the planner did.

    Attributes:
        periods: How many were planned again.
        likeness: The share of the planner's own choices that those plans have.
        without_history: The same share for plans that were made with no history.
        measure: What is counted as a choice, such as "legs".
    """

    periods: int
    likeness: float
    without_history: float
    measure: str

    def __str__(self) -> str:
        latest = "latest past plan was" if self.periods == 1 else f"latest {self.periods} past plans were"
        return (
            f"As a test, the {latest} made again from earlier ones alone. That gave {self.likeness:.0%} of the "
            f"planner's {self.measure}, against {self.without_history:.0%} with no history."
        )

    def to_dict(self) -> dict[str, object]:
        """Returns the fields by name, for JSON."""
        return msgspec.structs.asdict(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class Habits:
    """A planner's habits, applied to one problem.

    Attributes:
        costs: Terms whose least sum is the plan most like the planner's.
        likeness: Returns how like the planner's a schedule is, from 0 to 1. It falls as the costs rise.
        described: Returns each habit in words, with how often a schedule keeps it.
        relabelled: Returns a schedule with the routes of interchangeable vehicles handed to their usual ones.
        recombined: `(schedules, target)` returns a liker plan than those whose objective meets the target, made from
            the parts of the schedules, or None. It has yet to be checked.
        first_plan: What the planner would probably do, as a start for a search.
        backtest: Evidence that something was learned, if there were enough periods for a test.
        broken_limits: Sentences on the stated limits that past plans exceeded.
    """

    costs: Costs
    likeness: Callable[[Schedule], float]
    described: Callable[[Schedule], list[Described]]
    relabelled: Callable[[Schedule], Schedule] = lambda schedule: schedule
    recombined: Callable[[Sequence[Schedule], float], Schedule | None] = lambda schedules, target: None
    first_plan: Schedule | None = None
    backtest: Backtest | None = None
    broken_limits: tuple[str, ...] = ()
