"""Checks that problem constructors share."""

from collections.abc import Iterable
from numbers import Real

from simsched.core.errors import SimschedError, quoted

# Below this, a float still resolves the tolerance within which two times count as equal.
LARGEST_VALUE = 1e9


def require_amount(value: object, what: str, lowest: float = 0.0) -> None:
    """Refuses anything but a number from `lowest` to LARGEST_VALUE. `what` names the value in the message."""
    if not isinstance(value, int | float | Real) or not lowest <= float(value) <= LARGEST_VALUE:
        shown = f"{value:g}" if isinstance(value, float) else quoted(value) if isinstance(value, str) else value
        raise SimschedError(f"{what} is {shown}. Give a number from {lowest:g} to {LARGEST_VALUE:,.0f}.")


def require_names(names: Iterable[str], kind: str) -> None:
    """Refuses names that are empty, padded with spaces or repeated. `kind` says what they name, such as "job"."""
    seen = set()
    for name in names:
        if not isinstance(name, str) or not name or name != name.strip():
            raise SimschedError(f"a {kind} is named {name!r}. Give it a name, with no space at either end.")
        if name in seen:
            raise SimschedError(f"the {kind} name {quoted(name)} is used twice. Give each its own name.")
        seen.add(name)


def require_count(count: int, what: str, most: int) -> None:
    """Refuses a problem that has none of something, or more than `most`. `what` is its plural, such as "jobs"."""
    if count == 0:
        raise SimschedError(f"there are no {what}. Add at least one.")
    if count > most:
        raise SimschedError(f"there are {count:,} {what}, and the limit is {most:,}. Split the problem.")
