"""The textbook dispatching rules, found in a table by the names of its features."""

import re
from collections.abc import Iterator
from itertools import product

import numpy as np

from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import Input
from simsched.learning.model.findings import Classic
from simsched.tables.headings import heading_words

# The share of a model's picks that a classic rule must make: to be called the model's rule, to be mentioned at all,
# and without help from the order of the rows.
IN_EFFECT, _WORTH_NAMING, _LEAST_UNAIDED = 0.9, 0.7, 0.5
_MOST_PER_ROLE = 3  # features that are tried as the duration, as the due date, and so on

_LEFT = "(left|remaining)"
# What a feature is, by the words of its name.
_ROLES = {
    "duration": r"duration|(proc|process|processing|service|run|handling|job|task|work) (time|hours|minutes)"
    r"|processing|effort|^(job )?(length|size|hours|minutes|time|service|work|p|pt)$",
    "due": rf"due|deadline|closes|(time|days|hours|minutes) {_LEFT}",
    "waited": r"waited|waiting|wait|time in queue|queued",
    "arrival": r"arrival|arrived|released?",
    "age": r"age",
    "slack": r"slack",
    "work": rf"(work|processing) {_LEFT}|{_LEFT} (work|processing|time)|^remaining$",
    "steps": rf"(steps|operations|ops) {_LEFT}|{_LEFT} (steps|operations|ops)",
    "setup": r"setup|set up|changeover",
    "distance": r"distance|km|miles",
    "weight": r"weight|priority|value",
    "ratio": r"critical ratio|^cr$",
}
_OF_SOMETHING_ELSE = re.compile(r"\b(next|last|previous|since|same|favoured|per|relative)\b")

# A name, whether the greatest goes first, and a role, or the roles above and below the line of a ratio.
_CLASSICS = (
    ("shortest first (SPT)", False, ("duration",)),
    ("longest first (LPT)", True, ("duration",)),
    ("earliest due date (EDD)", False, ("due",)),
    ("first come, first served (FIFO)", True, ("waited",)),
    ("first come, first served (FIFO)", False, ("arrival",)),
    ("last come, first served (LIFO)", False, ("waited",)),
    ("last come, first served (LIFO)", True, ("arrival",)),
    ("oldest first", True, ("age",)),
    ("least slack", False, ("slack",)),
    ("most work remaining (MWKR)", True, ("work",)),
    ("least work remaining (LWKR)", False, ("work",)),
    ("most operations remaining (MOPNR)", True, ("steps",)),
    ("shortest setup", False, ("setup",)),
    ("nearest first", False, ("distance",)),
    ("critical ratio (CR)", False, ("ratio",)),
    ("critical ratio (CR)", False, ("due", "work")),
    ("critical ratio (CR)", False, ("slack", "work")),
    ("critical ratio (CR)", False, ("due", "duration")),
    ("critical ratio (CR)", False, ("slack", "duration")),
    ("slack per remaining operation (S/OPN)", False, ("slack", "steps")),
    ("weighted shortest first (WSPT)", True, ("weight", "duration")),
)


def nearest_classic(batch: Batch, picks: np.ndarray, inputs: tuple[Input, ...], read: set[int]) -> Classic | None:
    """Returns the classic rule that makes most of the picks, if enough. A tie goes to one whose inputs are `read`."""
    shares = (
        (Classic(name, rule, round(float((batch.best_rows(scores) == picks).mean()), 4)), used <= read)
        for name, rule, used, scores in _rankings(batch.x, inputs)
        if _unaided(batch, scores, picks) >= _LEAST_UNAIDED
    )
    best, _ = max(shares, key=lambda found: (found[0].share, found[1]), default=(None, False))
    return best if best and best.share >= _WORTH_NAMING else None


def _unaided(batch: Batch, scores: np.ndarray, picks: np.ndarray) -> float:
    """Returns a rule's share of the picks if its ties were drawn by lot, and not won by the first row."""
    leading = scores == batch.spread(batch.max(scores))
    return float((leading[picks] / np.maximum(batch.sum(leading), 1)).mean())


def _rankings(x: np.ndarray, inputs: tuple[Input, ...]) -> Iterator[tuple[str, str, set[int], np.ndarray]]:
    numbers = (p for p, one in enumerate(inputs) if one.kind == "number" and not one.context and not one.flag)
    names = {position: " ".join(heading_words(inputs[position].feature)) for position in numbers}
    names = {position: name for position, name in names.items() if not _OF_SOMETHING_ELSE.search(name)}
    holders = {
        role: [position for position, name in names.items() if re.search(rf"\b({words})\b", name)][:_MOST_PER_ROLE]
        for role, words in _ROLES.items()
    }
    for name, greatest, roles in _CLASSICS:
        for first, *below in product(*(holders[role] for role in roles)):
            values = x[:, first] / np.maximum(x[:, below[0]], 1e-12) if below else x[:, first]
            rule = " / ".join(inputs[position].label for position in (first, *below))
            yield (
                name,
                f"{'greatest' if greatest else 'least'} {rule}",
                {first, *below},
                values if greatest else -values,
            )
