"""Names of jobs, machines and people, which one table may spell in several ways."""

import re
from collections import Counter
from functools import lru_cache

import numpy as np

from simsched.core.errors import listing, quoted, warn

from .numbers import NARROW
from .table import TEXT, Table

_WHOLE = re.compile(r"^(\d+)[.,]0$")


@lru_cache(maxsize=2**14)
def name_key(name: str) -> str:
    """Returns a key that is equal for two spellings of one name."""
    return without_decimals(" ".join(name.translate(NARROW).casefold().split()))


def without_decimals(name: str) -> str:
    """A column of numbered names that has gaps often comes out with `7.0` for 7."""
    return _WHOLE.sub(r"\1", name)


def one_spelling(table: Table, column: str, required: bool = False) -> np.ndarray:
    """Returns the column with each name in its commonest spelling, and notes the other spellings."""
    cells = table.texts(column, required)
    texts = cells.tolist()
    usual: dict[str, str] = {}
    spelt = {name: usual.setdefault(name_key(name), name) for name, _ in Counter(texts).most_common()}
    if stray := [name for key, name in usual.items() if key[-1:] in (".", ",") and key[:-1] in usual]:
        both = f"{quoted(stray[0])} and {quoted(stray[0][:-1])}"
        warn(f"in column {table.headings.get(column, column)}, {both} are read as two names.")
    if len(usual) == len(spelt):
        return cells
    others = listing((f"{quoted(name)} is {quoted(same)}" for name, same in spelt.items() if name != same), 5)
    warn(f"in column {table.headings.get(column, column)}, names that differ only in case or spaces are one: {others}.")
    return np.array([spelt[name] for name in texts], TEXT)
