"""Results as plain JSON values and back, for checkpoints."""

from dataclasses import fields
from typing import Any

import numpy as np

from simsched.core.schedule import Verdict, Violation
from simsched.data.demonstrations import TEXT, Demonstrations, is_text

from .checkpoint import Codec


def _verdict(values: dict[str, Any]) -> Verdict:
    violations = tuple(Violation(**violation) for violation in values["violations"])
    return Verdict(values["objective"], values["metrics"], violations, tuple(values["unfinished"]))


def _plain(column: np.ndarray) -> list[Any]:
    return ["text" if is_text(column) else column.dtype.kind, column.tolist()]


def _column(plain: list[Any]) -> np.ndarray:
    kinds: dict[str, Any] = {"text": TEXT, "b": bool, "i": int, "f": float}
    return np.array(plain[1], kinds[plain[0]])


_COLUMNS = [field.name for field in fields(Demonstrations) if field.name != "features"]

DEMONSTRATIONS = Codec(
    lambda demos: [
        [_plain(getattr(demos, name)) for name in _COLUMNS],
        {n: _plain(c) for n, c in demos.features.items()},
    ],
    lambda values: Demonstrations(
        **dict(zip(_COLUMNS, map(_column, values[0]))), features={n: _column(c) for n, c in values[1].items()}
    ),
)
# An episode's description, and each policy's verdict.
VERDICTS = Codec(
    lambda result: [result[0], [verdict.to_dict() for verdict in result[1]]],
    lambda values: (tuple(values[0]), list(map(_verdict, values[1]))),
)
