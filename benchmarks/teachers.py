"""Mock teachers with known rules, and tables of their choices.

A teacher gives its sort keys, the least first; the first listed wins a tie. Every table has columns that its teacher
ignores. Every third teacher is held out: none of those was looked at while the learner was tuned.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

Columns = dict[str, np.ndarray]


def shop(rng: np.random.Generator, sizes: np.ndarray) -> Columns:
    """Hours, with slack that follows from the due date and the work left."""
    n = sizes.sum()
    duration, due = rng.uniform(0.5, 12, n).round(1), rng.uniform(-10, 90, n).round(1)
    work = (duration + rng.uniform(0, 30, n)).round(1)
    return {
        "hour": rng.integers(0, 24, len(sizes)).repeat(sizes),
        "queue_length": sizes.repeat(sizes),
        "duration": duration,
        "due": due,
        "work_remaining": work,
        "slack": (due - work).round(1),
        "waited": rng.exponential(35, n).round(),
        "setup": rng.choice([0, 0.5, 1, 2, 4], n),
        "weight": rng.choice([1, 2, 4], n, p=[0.3, 0.5, 0.2]),
        "customer": rng.choice(["gold", "silver", "bronze"], n, p=[0.15, 0.3, 0.55]),
        "rush": (rng.random(n) < 0.12).astype(int),
        "colour": rng.choice(["red", "green", "blue", "white"], n),
    }


def clinic(rng: np.random.Generator, sizes: np.ndarray) -> Columns:
    """Whole minutes and grades, so that ties are common."""
    n = sizes.sum()
    return {
        "free_beds": rng.integers(0, 12, len(sizes)).repeat(sizes),
        "shift": rng.choice(["day", "evening", "night"], len(sizes)).repeat(sizes),
        "acuity": rng.choice([1, 2, 3, 4, 5], n, p=[0.05, 0.15, 0.4, 0.3, 0.1]),
        "waited": rng.gamma(2, 25, n).round(),
        "service_time": 5 * rng.integers(1, 10, n),
        "age": rng.integers(1, 95, n),
        "arrived_by": rng.choice(["ambulance", "referral", "foot"], n, p=[0.15, 0.25, 0.6]),
        "insured": rng.choice(["yes", "no"], n),
        "pulse": rng.normal(85, 15, n).round(),
    }


def desk(rng: np.random.Generator, sizes: np.ndarray) -> Columns:
    """Seconds, money and shares: long tails, and scales far apart."""
    n = sizes.sum()
    return {
        "load": rng.uniform(0.3, 1, len(sizes)).round(3).repeat(sizes),
        "age_seconds": rng.lognormal(8, 1, n).round(),
        "order_value": rng.lognormal(6, 1.2, n).round(2),
        "effort": rng.lognormal(3, 0.7, n).round(2),
        "risk": rng.beta(1.5, 30, n).round(5),
        "days_left": rng.integers(-2, 9, n),
        "plan": rng.choice(["platinum", "gold", "silver", "basic", "trial"], n, p=[0.06, 0.14, 0.2, 0.4, 0.2]),
        "region": rng.choice(["north", "south", "east", "west", "abroad", "online"], n),
        "reopened": (rng.random(n) < 0.2).astype(int),
        "words": rng.integers(5, 900, n),
    }


class Teacher(NamedTuple):
    name: str
    world: Callable[[np.random.Generator, np.ndarray], Columns]
    queue: tuple[int, int]  # the fewest and the most candidates
    keys: Callable[[Any], list[Any]]


def _rank(column: pd.Series, *order: str) -> pd.Series:
    return column.map({name: place for place, name in enumerate(order)}).fillna(len(order))


def _either(test: Any, yes: list[Any], no: list[Any]) -> list[Any]:
    return [np.where(test, a, b) for a, b in zip(yes, no, strict=True)]


def _first(test: Any, among_them: Any, otherwise: Any) -> list[Any]:
    return [~test, np.where(test, among_them, otherwise)]


_PLANS = ("platinum", "gold", "silver", "basic")
TEACHERS = [
    Teacher(*fields)
    for fields in [
        # One feature, sums and ratios
        ("shortest", shop, (2, 8), lambda t: [t.duration]),
        ("sum of three", shop, (3, 8), lambda t: [t.duration + 0.2 * t.due + 2 * t.setup]),
        (
            "sum of four, odd weights",
            desk,
            (3, 9),
            lambda t: [t.effort + 370 * t.risk + 4.3 * t.days_left - 17 * t.reopened],
        ),
        ("critical ratio", shop, (3, 8), lambda t: [t.due / t.work_remaining]),
        ("weighted shortest", shop, (4, 12), lambda t: [t.duration / t.weight]),
        ("value for effort", desk, (2, 6), lambda t: [-t.order_value / t.effort]),
        # Thresholds
        ("long wait, else quickest", shop, (3, 8), lambda t: [t.waited <= 60, t.duration]),
        ("longest of the long waits", clinic, (3, 9), lambda t: _first(t.waited > 90, -t.waited, t.service_time)),
        (
            "old tickets, else value",
            desk,
            (5, 15),
            lambda t: _first(t.age_seconds > 14400, -t.age_seconds, -t.order_value),
        ),
        ("late by shortest, else slack", shop, (2, 6), lambda t: _first(t.slack < 0, t.duration, t.slack)),
        ("two thresholds", desk, (3, 10), lambda t: [t.risk <= 0.11, t.order_value <= 1500, t.effort]),
        ("long jobs last", shop, (2, 5), lambda t: [t.duration > 8.3, t.due]),
        ("threshold, then a sum", shop, (4, 10), lambda t: [t.waited <= 75, t.duration + 3 * t.setup]),
        ("bonus past a threshold", shop, (3, 8), lambda t: [t.due - 25 * (t.waited > 45)]),
        ("children and the old", clinic, (3, 8), lambda t: [(t.age >= 12) & (t.age <= 80), -t.waited]),
        # Tiers
        ("gold, then due", shop, (3, 8), lambda t: [t.customer != "gold", t.due]),
        ("five plans, then oldest", desk, (3, 10), lambda t: [_rank(t.plan, *_PLANS), -t.age_seconds]),
        (
            "three tiers, then a ratio",
            shop,
            (5, 14),
            lambda t: [_rank(t.customer, "gold", "silver"), t.slack / t.work_remaining],
        ),
        ("rush by due, else shortest", shop, (4, 12), lambda t: _first(t.rush == 1, t.due, t.duration)),
        ("rush or late", shop, (3, 9), lambda t: [(t.rush == 0) & (t.due >= 0), t.duration]),
        (
            "threshold above tiers",
            clinic,
            (4, 10),
            lambda t: [t.waited <= 120, _rank(t.arrived_by, "ambulance", "referral"), t.service_time],
        ),
        # Tie-breaks
        ("acuity, then wait", clinic, (3, 12), lambda t: [t.acuity, -t.waited]),
        ("day, reopened, effort", desk, (8, 25), lambda t: [t.days_left, -t.reopened, t.effort]),
        ("setup, weight, due", shop, (4, 12), lambda t: [t.setup, -t.weight, t.due]),
        # Hinges
        ("slack above zero", shop, (3, 8), lambda t: [2 * t.duration + t.slack.clip(lower=0)]),
        (
            "wait past half an hour",
            clinic,
            (3, 8),
            lambda t: [20 * t.acuity - (t.waited - 30).clip(lower=0) + 0.5 * t.service_time],
        ),
        ("due within a day", shop, (3, 10), lambda t: [t.duration - 0.6 * (24 - t.due).clip(lower=0)]),
        ("value up to a cap", desk, (3, 8), lambda t: [t.effort - 0.05 * t.order_value.clip(upper=800)]),
        ("gold and waiting", shop, (6, 16), lambda t: [(t.customer != "gold") | (t.waited <= 20), t.slack]),
        ("lateness and a hinge", desk, (2, 7), lambda t: [t.effort + 12 * t.days_left.clip(lower=1) - 200 * t.risk]),
        # Switches with the context
        ("by the hour", shop, (3, 8), lambda t: [np.where(t.hour < 14, t.due, t.duration)]),
        (
            "tiers unless busy",
            desk,
            (3, 9),
            lambda t: _either(t.load > 0.8, [0, t.effort], [_rank(t.plan, *_PLANS[:2]), t.days_left + t.risk]),
        ),
        (
            "triage when beds are few",
            clinic,
            (3, 9),
            lambda t: _either(t.free_beds < 4, [t.acuity, t.service_time], [0, -t.waited]),
        ),
        (
            "long wait, then by queue",
            shop,
            (2, 12),
            lambda t: [t.waited <= 80, np.where(t.queue_length > 6, t.duration, t.due)],
        ),
        (
            "three shifts",
            clinic,
            (3, 8),
            lambda t: [np.select([t["shift"] == "day", t["shift"] == "night"], [t.service_time, -t.age], -t.waited)],
        ),
        (
            "ratio or sum by load",
            desk,
            (3, 8),
            lambda t: [np.where(t.load > 0.65, t.effort / t.order_value, t.days_left - 40 * t.risk)],
        ),
    ]
]
HELD_OUT = TEACHERS[2::3]


def _from_median(t: Any) -> list[Any]:
    return [(t.duration - t.groupby("decision").duration.transform("median")).abs()]


def _nearly_shortest(t: Any) -> list[Any]:
    return [t.duration > t.groupby("decision").duration.transform("min") + 3, t.due]


# What the rules have no words for.
BEYOND_RULES = [
    Teacher("the middle one", shop, (5, 9), _from_median),
    Teacher("nearly shortest, then due", shop, (4, 10), _nearly_shortest),
    Teacher("waves", shop, (4, 8), lambda t: [np.sin(t.due / 5) + 0.1 * t.duration]),
    Teacher("chequered", clinic, (4, 8), lambda t: [(t.age // 24 + t.service_time // 15) % 2, -t.waited]),
]


def taught(teacher: Teacher, decisions: int, seed: int, noise: float = 0.0) -> pd.DataFrame:
    """With chance `noise` the pick is drawn from all the candidates. The same seed gives the same queues."""
    rng = np.random.default_rng([seed, *teacher.name.encode()])
    sizes = rng.integers(teacher.queue[0], teacher.queue[1] + 1, decisions)
    number, starts = np.arange(decisions).repeat(sizes), sizes.cumsum() - sizes
    places = np.arange(len(number)) - starts[number]
    table = pd.DataFrame(
        {"episode": number // 20, "decision": number, "candidate": places, **teacher.world(rng, sizes)}
    )
    keys = [np.asarray(key, float).round(9) for key in teacher.keys(table)]
    best = places[np.lexsort([*keys[::-1], number])[starts]]
    picks = np.where(rng.random(decisions) < noise, rng.integers(sizes), best)
    return table.assign(chosen=(places == picks[number]).astype(int))


def noise_in(noisy: pd.DataFrame, clean: pd.DataFrame) -> float:
    """The rate that was in fact drawn, judged by the picks that it changed."""
    return (noisy.chosen > clean.chosen).sum() / (1 - 1 / clean.groupby("decision").size()).sum()
