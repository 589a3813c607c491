"""From named features, with categories and gaps, to a matrix of numbers."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Literal

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, listing, quoted
from simsched.data.demonstrations.dataset import TEXT, Demonstrations, is_text
from simsched.tables.numbers import format_number, parse_number

from .batch import Batch

MOST_CATEGORIES = 40  # for each feature; rarer ones are taken as one
# An infinite value is replaced by this, which can still be squared without overflow.
HUGE = 1e15

_TRUTH = {"yes": 1.0, "true": 1.0, "no": 0.0, "false": 0.0}


class Input(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One column of the matrix: a number, or a flag for one category or for a missing value."""

    feature: str
    kind: Literal["number", "category", "missing", "feasible"] = "number"
    category: str = ""
    fill: float = 0.0  # stands in for a missing number
    context: bool = False  # it never varied inside a decision
    flag: bool = False  # it was only ever 0 or 1

    @property
    def label(self) -> str:
        suffix = {"category": f" is {self.category or 'blank'}", "missing": " is missing"}
        return self.feature + suffix.get(self.kind, "")


FEASIBLE = Input("can start now", "feasible", flag=True)


def fit_inputs(demos: Demonstrations) -> tuple[Input, ...]:
    inputs = [one for name in demos.features for one in _inputs_of(name, demos.features[name], demos.is_context(name))]
    return (*inputs, FEASIBLE)


def _inputs_of(name: str, column: np.ndarray, context: bool) -> list[Input]:
    if is_text(column):
        spellings = Counter(column.tolist())
        counts: Counter[str] = Counter()
        usual: dict[str, str] = {}
        for spelling, count in spellings.most_common():
            counts[usual.setdefault(spelling.lower(), spelling)] += count
        common = [category for category, _ in counts.most_common(MOST_CATEGORIES)]
        kept = common[1:] if len(counts) <= 2 else common  # of two categories, one flag says it all
        return [Input(name, "category", category, context=context, flag=True) for category in kept]
    gaps = np.isnan(column)
    known = column[np.isfinite(column)]
    inputs = [Input(name, "missing", context=context, flag=True)] if gaps.any() and not gaps.all() else []
    if len(known) and column[~gaps].min() < column[~gaps].max():
        flag = bool(((known == 0) | (known == 1)).all())
        inputs.insert(0, Input(name, fill=float(np.median(known)), context=context, flag=flag))
    return inputs


def require_features(needed: Iterable[str], given: Collection[str]) -> None:
    if absent := [name for name in needed if name not in given]:
        raise SimschedError(
            f"the model was trained with features that are missing here: {listing(absent)}. "
            f"Here there are {listing(given) or 'none'}. Use a model trained on this kind of decision."
        )


def encode(
    inputs: tuple[Input, ...], read: Callable[[str], np.ndarray], feasible: np.ndarray, used: Iterable[int]
) -> np.ndarray:
    """Returns a row of inputs for each candidate. Those not `used` stay 0, and their features are never computed."""
    x = np.zeros((len(feasible), len(inputs)))
    x[:, -1] = feasible
    lowered: dict[str, np.ndarray] = {}
    for position in used:
        one = inputs[position]
        if one.kind == "category":
            if one.feature not in lowered:
                lowered[one.feature] = _as_text(read(one.feature))
            x[:, position] = lowered[one.feature] == one.category.lower()
        elif one.kind != "feasible":
            values = _as_numbers(one.feature, read(one.feature))
            x[:, position] = np.isnan(values) if one.kind == "missing" else values
    if not np.abs(x).max(initial=0) <= HUGE:
        x = np.where(np.isnan(x), [one.fill for one in inputs], x).clip(-HUGE, HUGE)
    return x


def encode_table(inputs: tuple[Input, ...], demos: Demonstrations) -> Batch:
    return Batch(encode(inputs, demos.features.__getitem__, demos.feasible, range(len(inputs))), demos.sizes)


def _as_text(column: np.ndarray) -> np.ndarray:
    if not is_text(column):  # it was read as numbers, since it happens to hold only categories such as 1 and 2
        return np.array([format_number(value) for value in column.tolist()], TEXT)
    return np.strings.lower(column.astype(TEXT))


def _as_numbers(name: str, column: np.ndarray) -> np.ndarray:
    if not is_text(column):
        return column
    texts = ["" if value is None else str(value) for value in column.tolist()]
    values = [_TRUTH.get(text.lower(), parse_number(text)) if text not in ("", "nan") else np.nan for text in texts]
    if None in values:
        word = quoted(texts[values.index(None)])
        raise SimschedError(f"feature {name} held numbers when the model was trained, but here it holds {word}.")
    return np.array(values, float)
