"""From past plans of either shape to what is remembered of them."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np

from simsched.core.errors import SimschedError
from simsched.core.past import Excess, PastRoutes, PastWork

from .findings import NothingLearned
from .route_memory import RouteMemory, learn_routes
from .shop_memory import ShopMemory, learn_shop


class NoHabits(msgspec.Struct, frozen=True, forbid_unknown_fields=True, tag="none"):
    """The past plans were read, and showed no habit."""

    reason: str
    broken_limits: tuple[str, ...] = ()


HabitMemory = RouteMemory | ShopMemory | NoHabits


@dataclass
class PastPlans:
    """Past plans, and for each one that was checked, the stated limits that it exceeds."""

    routes: list[PastRoutes] = field(default_factory=list)
    shops: list[PastWork] = field(default_factory=list)
    excesses: list[Sequence[Excess]] = field(default_factory=list)

    def broken_limits(self) -> tuple[str, ...]:
        """Returns a sentence for each limit that some plan exceeds."""
        worst: dict[str, list[Excess]] = {}
        for found in self.excesses:
            for limit in dict.fromkeys(excess.limit for excess in found):
                worst.setdefault(limit, []).append(max(one for one in found if one.limit == limit))
        checked = len(self.excesses)
        among = f"of the {'latest ' * (checked < len(self.routes))}{checked} {'days' if self.routes else 'plans'}"
        return tuple(_sentence(limit, found, among) for limit, found in sorted(worst.items()))


def _sentence(limit: str, found: list[Excess], among: str) -> str:
    if not (most := max(found)).amount:
        return f"Past plans have faults of the kind '{limit}' in {len(found)} {among}. `check` names them."
    usual = float(np.median([excess.amount for excess in found]))
    where = f" ({most.stated + most.amount:.6g} where {most.stated:.6g} is stated)" if most.stated else ""
    return (
        f"Past plans exceeded {limit} on {len(found)} {among}, usually by {usual:.4g} and at most by "
        f"{most.amount:.4g}{where}. New plans keep to what is stated."
    )


def habits_in_words(memory: HabitMemory) -> list[str]:
    """Returns what can be said of the habits with no problem at hand, for `explain`."""
    if isinstance(memory, NoHabits):
        return [f"None: {memory.reason}.", *memory.broken_limits]
    if isinstance(memory, ShopMemory):
        lines = [f"{habit}: {habit.kept} of {habit.of} times" for habit in memory.placements]
        lines += [f"{habit}: {habit.kept} of {habit.of} times" for habit in memory.priorities if habit.named]
    else:
        lines = [f"The routes of {len(memory.days)} days. `optimize --like` names the usual ones for a day's stops."]
    return [*lines, *([str(memory.backtest)] if memory.backtest else []), *memory.broken_limits]


def memory_of(plans: PastPlans, seed: int = 0) -> HabitMemory:
    """Learns the habits of routes or of a shop, whichever the plans are."""
    if plans.routes and plans.shops:
        raise SimschedError("the past plans are partly routes and partly a shop's. Give only those of one kind.")
    try:
        if not plans.routes and not plans.shops:
            raise NothingLearned("there is no earlier plan")
        memory = learn_routes(plans.routes, seed) if plans.routes else learn_shop(plans.shops, seed)
    except NothingLearned as reason:
        return NoHabits(str(reason), plans.broken_limits())
    return msgspec.structs.replace(memory, broken_limits=plans.broken_limits())
