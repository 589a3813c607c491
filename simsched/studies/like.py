"""From past plans or a model to a planner's habits for one problem, for `optimize --like`."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simsched.core import registry
from simsched.core.costs import Costs, MoveCost
from simsched.core.errors import SimschedError, located, warn
from simsched.core.loop import play
from simsched.core.moves import moved_tasks, positions_in
from simsched.core.past import Area, Workload
from simsched.core.problem import Problem
from simsched.core.schedule import Schedule
from simsched.learning.habits.findings import Described, Habits, NothingLearned
from simsched.learning.habits.memories import HabitMemory, NoHabits, memory_of
from simsched.learning.habits.route_memory import RouteMemory
from simsched.learning.habits.routes import route_habits
from simsched.learning.habits.shop_memory import ShopMemory
from simsched.learning.habits.shops import shop_habits
from simsched.learning.model.file import EVERYONE, Model, load_model
from simsched.running.policies import named_policy
from simsched.running.sources import ProblemSource, following
from simsched.tables.writing import PathLike

from .past_plans import read_past

Past = PathLike | Model | Problem
_MODEL_OPENING = 200  # bytes, in which a model file names its format


def learn_habits(past: Sequence[Past], problem: Problem, seed: int = 0) -> Habits | None:
    """Returns the habits that past plans or a model show, or None after a note if they show none."""
    domain = registry.domain_of(problem)
    if (outline := domain.outline(problem)) is None:
        raise SimschedError(f"habits are learned for shops and routes, not for {domain.name}. Leave out --like.")
    models = [model for source in past if (model := _model_in(source))]
    if models and len(past) > 1:
        raise SimschedError("a model stands for all the past plans. Give it to --like alone, or give only the plans.")
    if models:
        if not models[0].habits or EVERYONE not in models[0].habits:
            return _like_its_plan(models[0], problem, seed)
        memory = models[0].habits[EVERYONE]
    else:
        sources = [source for source in past if not isinstance(source, Model)]
        memory = memory_of(read_past(sources, outline if isinstance(outline, Area) else None), seed)
    try:
        return _applied(memory, problem, outline, seed)
    except NothingLearned as reason:
        warn(f"no habits were learned: {reason}. The plan is made for the objective alone.")
        for sentence in memory.broken_limits:
            warn(sentence)
        return None


def _model_in(source: Past) -> Model | None:
    """Returns the model that a source is or names, as in `model.json` or `model.json:NAME`."""
    if not isinstance(source, str | Path):
        return source if isinstance(source, Model) else None
    file, _, name = str(source).rpartition(":")
    if _is_model_file(str(source)):
        return load_model(source)
    if os.path.exists(source) or not _is_model_file(file):
        return None
    model = load_model(file)
    with located(file):
        return model.like(name)


def _is_model_file(path: str) -> bool:
    try:
        with open(path, "rb") as file:
            return b'"simsched-model"' in file.read(_MODEL_OPENING)
    except OSError:
        return False


def _applied(memory: HabitMemory, problem: Problem, outline: Area | Workload, seed: int) -> Habits:
    if isinstance(memory, NoHabits):
        raise NothingLearned(memory.reason)
    if isinstance(memory, RouteMemory) and isinstance(outline, Area):
        return _with_real_times(route_habits(memory, outline), problem, seed)
    if isinstance(memory, ShopMemory) and isinstance(outline, Workload):
        return shop_habits(memory, problem, outline, seed)
    kinds = ("routes", "a shop") if isinstance(memory, RouteMemory) else ("a shop's", "a day's stops")
    raise SimschedError("the past plans are {}, but this problem is {}. Give past plans of its kind.".format(*kinds))


def _with_real_times(habits: Habits, problem: Problem, seed: int) -> Habits:
    """Drives the drafts of routes in simulation, which leaves out any stop that would break a limit."""
    domain = registry.domain_of(problem)

    def driven(draft: Schedule | None) -> Schedule | None:
        return play(domain, problem, following(problem, draft), seed) if draft else None

    def recombined(schedules: Sequence[Schedule], target: float) -> Schedule | None:
        return driven(habits.recombined(schedules, target)) if domain.objective(problem) == "distance" else None

    return replace(habits, first_plan=driven(habits.first_plan), recombined=recombined)


def _like_its_plan(model: Model, problem: Problem, seed: int) -> Habits:
    """A model that holds no habits by name still has a way of planning. Likeness is then nearness to its own plan."""
    warn("the model holds no habits by name, so the plan is kept near the one that the model itself makes.")
    plan = play(registry.domain_of(problem), problem, ProblemSource(problem).policy(named_policy(model), seed, 0), seed)
    positions = positions_in(plan)

    def described(schedule: Schedule) -> list[Described]:
        moved = tuple(moved_tasks(positions, schedule))
        words = "Work has the place and the order that the model gives it"
        return [Described(words, 0, 0, len(positions) - len(moved), len(positions), moved)]

    return Habits(
        costs=Costs(moves=MoveCost(positions, 1.0)),
        likeness=lambda schedule: 1 - len(moved_tasks(positions, schedule)) / max(len(positions), 1),
        described=described,
        first_plan=plan,
    )
