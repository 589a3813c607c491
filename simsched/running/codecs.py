"""Version 1 of the checkpoint format: each episode's key, and its result as plain JSON values."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from functools import partial
from typing import Any

import numpy as np

from simsched.core.schedule import Verdict, Violation
from simsched.data.demonstrations.dataset import TEXT, Demonstrations, is_text

from .cases import Case
from .checkpoint import Codec, fingerprint
from .own_models import OwnModel
from .policies import NamedPolicy


def comparison_key(policies: Sequence[NamedPolicy], tick: float | None, samples: int) -> Callable[[Case], str]:
    """Returns the function that gives each episode of a comparison its key."""
    who = [policy.identity() for policy in policies]
    study = fingerprint(who, tick, samples)
    return partial(_key, study, lambda model: fingerprint([model, *who], *[samples] * (samples > 1)))


def recording_key(
    policy: NamedPolicy, noise: float, tick: float | None, demonstrator: str, samples: int
) -> Callable[[Case], str]:
    """Returns the function that gives each episode of a recording its key."""
    who = policy.identity()
    study = fingerprint(who, noise, tick, demonstrator, samples)
    return partial(_key, study, lambda model: fingerprint(model, who, noise, demonstrator, *[samples] * (samples > 1)))


def _key(study: str, study_of_model: Callable[[object], str], case: Case) -> str:
    """Parts that are at their default are left out, so that the keys of earlier releases still match."""
    objective = [case.source.objective] if case.source.objective else []
    if isinstance(case.source, OwnModel):
        return fingerprint(study_of_model(case.source.function.identity()), case.seed, *objective)
    return fingerprint(study, (case.problem, case.seed, case.repeat), *objective)


def _verdict(values: dict[str, Any]) -> Verdict:
    violations = tuple(Violation(**violation) for violation in values["violations"])
    more = tuple(values.get("periods", ())), values.get("caveat", "")
    verdict = Verdict(values["objective"], values["metrics"], violations, tuple(values["unfinished"]), *more)
    return replace(verdict, refusals=values.get("refusals", 0))


def _verdict_values(verdict: Verdict) -> dict[str, Any]:
    more = {"periods": list(map(dict, verdict.periods)), "caveat": verdict.caveat}
    return verdict.to_dict() | {name: value for name, value in more.items() if value}


def _plain(column: np.ndarray) -> list[Any]:
    return ["text" if is_text(column) else column.dtype.kind, column.tolist()]


def _column(plain: list[Any]) -> np.ndarray:
    kinds: dict[str, Any] = {"text": TEXT, "b": bool, "i": int, "f": float}
    return np.array(plain[1], kinds[plain[0]])


_COLUMNS = [field.name for field in fields(Demonstrations) if field.type is np.ndarray]


def _demonstrations(values: list[Any]) -> Demonstrations:
    columns: dict[str, Any] = dict(zip(_COLUMNS, map(_column, values[0])))
    return Demonstrations(**columns, features={name: _column(column) for name, column in values[1].items()})


DEMONSTRATIONS = Codec(
    lambda demos: [
        [_plain(getattr(demos, name)) for name in _COLUMNS],
        {n: _plain(c) for n, c in demos.features.items()},
    ],
    _demonstrations,
)
# For each policy, the name of its objective and its verdict. In the names' place, 0.1.0 wrote five values: the
# problem, the seed, the repeat, the objective's name, and whether it is maximised.
VERDICTS = Codec(
    lambda result: [result[0], list(map(_verdict_values, result[1]))],
    lambda values: (values[0][3:4] if isinstance(values[0][-1], bool) else values[0], list(map(_verdict, values[1]))),
)
