"""The experiments in the paper's order, each with its default size and the paper's own."""

from collections.abc import Callable
from typing import Any, NamedTuple

from . import covas, labor_floor, missile_defence, sensitivity, synthetic
from .bench import Bench, Outcome


class Experiment(NamedTuple):
    """One experiment. Each has a class of design of its own, which `run` takes."""

    title: str
    run: Callable[[Bench, Any], Outcome]
    default: tuple[object, ...]  # All default designs together take about ten minutes of CPU time.
    full: tuple[object, ...]


EXPERIMENTS = {
    "formulations": Experiment(
        "Formulations and classifiers",
        synthetic.formulations,
        synthetic.Design(counts=(1, 5, 15), repeats=1, tests=6, largest=150),
        synthetic.Design(counts=(1, 5, 15, 150, 1500), repeats=10, tests=30, largest=1500),
    ),
    "tuning": Experiment(
        "The tuned tree",
        synthetic.tuning,
        synthetic.Design(counts=(1, 5, 15), repeats=2, tests=12),
        synthetic.Design(counts=(1, 5, 15, 150), repeats=10, tests=30),
    ),
    "default-learner": Experiment(
        "The default learner",
        synthetic.default_learner,
        synthetic.Design(counts=(5, 15), repeats=10, tests=30),
        synthetic.Design(counts=(5, 15), repeats=50, tests=30),
    ),
    "asmd": Experiment(
        "Missile defence", missile_defence.scores, missile_defence.Design(16), missile_defence.Design(16)
    ),
    "labor": Experiment(
        "Advice on the labor floor",
        labor_floor.advice,
        labor_floor.Design(shown=9, advised=2),
        labor_floor.Design(shown=9, advised=15),
    ),
    "covas": Experiment(
        "COVAS against the cold solver",
        covas.against_cold,
        covas.Design(levels=8, limit=60),
        covas.Design(levels=16, limit=3600),
    ),
    "transfer": Experiment(
        "Transfer to larger levels",
        covas.transfer,
        covas.Design(levels=3, limit=60),
        covas.Design(levels=16, limit=3600),
    ),
    "sensitivity": Experiment(
        "Errors in the seed",
        sensitivity.errors_in_the_seed,
        sensitivity.Design(tasks=8, problems=3, replicates=2, limit=30),
        sensitivity.Design(tasks=20, problems=15, replicates=5, limit=3600),
    ),
}
