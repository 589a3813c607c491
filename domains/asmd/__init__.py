"""Anti-ship missile defence: an abstract training game with invented parameters. It models no real system."""

from functools import partial

from simsched.core.domain import Domain
from simsched.solving.milp import solve_with_cpsat, solve_with_scip

from . import checker, exact, generator
from .features import CONTEXT, FEATURES
from .plans import follow
from .plot import animate, draw_plan
from .problem import Decoy, Level, Location, Missile, Threat
from .simulation import Game
from .terms import TERMS, details

__all__ = ["DOMAIN", "Decoy", "Level", "Location", "Missile", "Threat"]

DOMAIN = Domain(
    name="asmd",
    summary="A training game with invented figures: place decoys to draw missiles away from a ship.",
    problem_type=Level,
    settings_type=generator.Settings,
    generate=generator.generate,
    simulate=lambda level, env, seed: Game(level, env),
    check=checker.check,
    objective=lambda level: "score",
    better_higher=("score", "neutralised", "seconds_on_decoys"),
    maximize=True,
    feature_meanings={name: feature.meaning for name, feature in (CONTEXT | FEATURES).items()},
    words={
        "agent": "decoy or missile",
        "job": "",
        "missed deadline": "impact",
        "its deadline": "critical period begins",
    },
    terms=lambda level: TERMS,
    details=details,
    pictures={"plan": draw_plan},
    animate=animate,
    follow=follow,
    solvers={"cpsat": partial(solve_with_cpsat, exact.formulate), "scip": partial(solve_with_scip, exact.formulate)},
    unsolvable=exact.unsolvable,
    export=exact.export,
)
