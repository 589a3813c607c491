"""Before learning from a user's table: leaving out ids and free text, and noticing a column that tells the answer."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from simsched.core import registry
from simsched.core.errors import SimschedError, listing, quoted, unknown, warn
from simsched.tables.feature_columns import names_a_remark, names_an_id
from simsched.tables.headings import find_heading

from .alternatives import ALTERNATIVE, names_matter
from .dataset import NOBODY, Demonstrations, first_seen_codes, is_text

_FEWEST_ROWS = 20  # in a shorter table, any column may have all values distinct by chance
_FEWEST_DECISIONS = 20  # likewise, any column may happen to match a few choices
_MOST_ROWS = 200_000  # only the start of a longer table is looked at, for speed
_TELLING = 0.98  # a column gives the answer away if it tells chosen rows from the others this often
_ALWAYS_EXTREME = 0.995  # or if the chosen row has its greatest or least value this often
_CONSECUTIVE = 0.9  # in a column of row numbers, this share of the sorted values go up by exactly 1
_SPACES_IN_PROSE = 3  # on average, in a cell of free text
_MOST_PHRASES = 200  # with more distinct phrases than this, a column is free text and not a category


def screened(demos: Demonstrations, keep: Collection[str] = ()) -> Demonstrations:
    """The demonstrations without ids and free text, except the columns in `keep`. Warns of columns that may leak."""
    kept = {find_heading(name, list(demos.features)): name for name in ([keep] if isinstance(keep, str) else keep)}
    if None in kept:
        raise unknown("column to keep", kept[None], demos.features)
    sample = demos if len(demos.feasible) <= _MOST_ROWS else demos.where(demos.starts < _MOST_ROWS)
    reasons = {name: why for name in demos.features if name not in kept and (why := not_a_feature(sample, name))}
    if reasons:
        columns = listing(f"{name} ({why})" for name, why in reasons.items())
        warn(f"these columns are not taken for features: {columns}. To use one, give --keep COLUMN.")
    features = {name: column for name, column in demos.features.items() if name not in reasons}
    for name in features:
        if (how := _giveaway(sample, sample.features[name])) and not (demos.recorded and _is_ours(name)):
            warn(
                f"column {name} gives the answer away: {how}. If it was not known before the choice, the model will "
                f"score well and be useless; leave it out with --ignore {name!r}."
            )
    if sampled := int(demos.sampled.sum()):
        warn(
            f"{sampled:,} decisions list only a sample of their queue. The shares of choices that `explain` gives "
            "count those samples, and are higher than on whole queues. `evaluate` and --holdout score whole queues."
        )
    if demos.named and ALTERNATIVE not in features and names_matter(replace(demos, features=features)):
        warn(f"the same few alternatives recur and some are preferred, so their name is the feature {ALTERNATIVE}.")
        features[ALTERNATIVE] = demos.candidates
    return replace(demos, features=features)


def _is_ours(name: str) -> bool:
    """Whether simsched derived this feature itself, and so knows that it was available at the moment of choice.

    In a name such as `since same X`, X stands for any column.
    """
    ours = (feature for domain in registry.domains().values() for feature in domain.feature_meanings)
    return any(re.fullmatch(re.sub(r"\b[XY]\b", ".+", re.escape(feature)), name) for feature in ours)


def not_a_feature(demos: Demonstrations, name: str) -> str:
    """Why a column should not be learned from ("an id", "a row number" or "free text"), or "" if it may be."""
    column = demos.features[name]
    if names_an_id(name):
        return "an id"
    if not is_text(column):
        counts_rows = len(column) >= _FEWEST_ROWS and (np.abs(np.diff(np.sort(column))) == 1).mean() > _CONSECUTIVE
        return "a row number" if counts_rows and len(np.unique(column)) == len(column) else ""
    # A candidate that waits through many decisions repeats its text in each, as does the context within one.
    context = demos.is_context(name)
    texts = column[demos.starts].tolist() if context else column.tolist()
    counts = Counter(filter(None, texts))
    wordy = len(counts) >= _FEWEST_ROWS and np.mean([text.count(" ") for text in counts]) >= _SPACES_IN_PROSE
    rare = sum(count for count in counts.values() if count <= 2) > counts.total() / 2
    if names_a_remark(name) or (wordy and (rare or len(counts) > _MOST_PHRASES)):
        return "free text"
    candidates = len(set(zip(np.repeat(demos.episode_numbers, demos.sizes).tolist(), demos.candidates.tolist())))
    named = not context and len(counts) == len(set(zip(texts, demos.candidates.tolist()))) >= candidates
    return "an id" if len(counts) >= _FEWEST_ROWS and (rare or named) else ""


def _giveaway(demos: Demonstrations, column: np.ndarray) -> str:
    """How a column reveals which row was chosen, in words, or "" if it does not."""
    options = np.add.reduceat(demos.feasible, demos.starts, dtype=int) if len(demos) else np.zeros(0)
    contested = (demos.chosen != NOBODY) & (options > 1)
    if contested.sum() < _FEWEST_DECISIONS:
        return ""
    rows = np.repeat(contested, demos.sizes) & demos.feasible
    chosen, values, sizes = demos.rows_marked(demos.chosen)[rows], column[rows], options[contested]

    def separates(marked: np.ndarray) -> bool:
        return bool(marked[chosen].mean() >= _TELLING and marked[~chosen].mean() <= 1 - _TELLING)

    blank = values == "" if is_text(values) else np.isnan(values)
    if separates(blank) or separates(~blank):
        return f"it is {'empty' if separates(blank) else 'filled in'} on the chosen rows only"
    if is_text(values):
        codes = first_seen_codes(values.tolist())
        counts = np.bincount(codes)
        marked = ((np.bincount(codes, chosen) > counts / 2) & (counts >= 3))[codes]
        return f"values such as {quoted(values[marked][0])} stand on the chosen rows only" if separates(marked) else ""
    for word, sign in (("greatest", 1), ("least", -1)):
        signed = np.nan_to_num(sign * values, nan=-np.inf)
        rival = np.maximum.reduceat(np.where(chosen, -np.inf, signed), np.cumsum(sizes) - sizes)
        first_percentile = np.sort(signed[chosen])[len(sizes) // 100]
        if (signed[chosen] > rival).mean() >= _ALWAYS_EXTREME or separates(signed >= first_percentile):
            return f"the chosen row nearly always has the {word} value, which is right only if that is the whole rule"
    return ""


def split(demos: Demonstrations, holdout: float) -> tuple[Demonstrations, Demonstrations]:
    """The earlier episodes, and the latest ones, which hold about the share `holdout` of the decisions."""
    if not isinstance(holdout, int | float) or not 0 < holdout < 1:
        raise SimschedError(f"the holdout is {holdout}. Give a share above 0 and below 1, such as 0.3.")
    if demos.episode_count < 2:
        raise SimschedError("there is one episode, so none can be held out. Record more, or give a shorter --period.")
    numbers = demos.episode_numbers
    first, last = np.full(demos.episode_count, np.inf), np.full(demos.episode_count, -np.inf)
    np.fmin.at(first, numbers, demos.times)
    np.fmax.at(last, numbers, demos.times)
    order = np.argsort(first, kind="stable")
    # Simulated episodes each start their own clock, and then the order of the rows says which came later.
    if not np.isfinite(first).all() or (last[order[:-1]] <= first[order[1:]]).mean() < 0.5:
        order = np.arange(demos.episode_count)
    before = np.bincount(numbers)[order].cumsum()[:-1] / len(demos)
    held = np.isin(numbers, order[1 + np.abs(before - (1 - holdout)).argmin() :])
    return demos.where(~held), demos.where(held)
