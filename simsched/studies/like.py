"""From past plans to a planner's habits for one problem, for `optimize --like`."""

from collections.abc import Sequence

from msgspec.structs import replace

from simsched.core import registry
from simsched.core.errors import SimschedError, warn
from simsched.core.past import Area, Workload
from simsched.core.problem import Problem
from simsched.learning.habits.findings import Habits, NothingLearned
from simsched.learning.habits.route_memory import RouteMemory, learn_routes
from simsched.learning.habits.routes import route_habits
from simsched.learning.habits.shop_memory import ShopMemory, learn_shop
from simsched.learning.habits.shops import shop_habits
from simsched.learning.model.file import Model
from simsched.tables.writing import PathLike

from .past_plans import PastPlans, read_past

Past = PathLike | Model | Problem


def learn_habits(past: Sequence[Past], problem: Problem, seed: int = 0) -> Habits | None:
    """Returns the habits that past plans show, or None after a note if they show none."""
    domain = registry.domain_of(problem)
    if (outline := domain.outline(problem)) is None:
        raise SimschedError(f"habits are learned for shops and routes, not for {domain.name}. Leave out --like.")
    plans = read_past(past, outline if isinstance(outline, Area) else None)
    try:
        return _applied(memory_of(plans, seed), problem, outline, seed)
    except NothingLearned as reason:
        warn(f"no habits were learned: {reason}. The plan is made for the objective alone.")
        for sentence in plans.broken_limits():
            warn(sentence)
        return None


def memory_of(plans: PastPlans, seed: int = 0) -> RouteMemory | ShopMemory:
    if plans.routes and plans.shops:
        raise SimschedError("the past plans are partly routes and partly a shop's. Give only those of one kind.")
    if not plans.routes and not plans.shops:
        raise NothingLearned("there is no earlier plan")
    memory = learn_routes(plans.routes, seed) if plans.routes else learn_shop(plans.shops, seed)
    return replace(memory, broken_limits=plans.broken_limits())


def _applied(memory: RouteMemory | ShopMemory, problem: Problem, outline: Area | Workload, seed: int) -> Habits:
    if isinstance(memory, RouteMemory) and isinstance(outline, Area):
        return route_habits(memory, outline)
    if isinstance(memory, ShopMemory) and isinstance(outline, Workload):
        return shop_habits(memory, problem, outline, seed)
    kinds = ("routes", "a shop") if isinstance(memory, RouteMemory) else ("a shop's", "a day's stops")
    raise SimschedError("the past plans are {}, but this problem is {}. Give past plans of its kind.".format(*kinds))
