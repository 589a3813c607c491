"""The one error and the one warning that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class SimschedError(Exception):
    """Bad input. The message gives the place, the cause and the remedy."""


class SimschedWarning(UserWarning):
    """Input was read, but on an assumption that the user should know about."""


def warn(message: str) -> None:
    warnings.warn(message, SimschedWarning, stacklevel=2)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of any SimschedError raised inside."""
    try:
        yield
    except SimschedError as error:
        raise SimschedError(f"{place}: {error}") from error.__cause__


def listing(names: Iterable[object], most: int = 12) -> str:
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quoted(text: object) -> str:
    """Users' text for a message: quoted, on one line and short."""
    text = str(text)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> SimschedError:
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices[:2000], n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    remedy = f"Choose from {listing(choices, 30)}{otherwise}." if choices else "There are none to choose from."
    return SimschedError(f"unknown {kind} {quoted(name)}.{guess} {remedy}")
