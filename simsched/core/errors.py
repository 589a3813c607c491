"""The one error and the one warning that users see."""

import difflib
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_QUOTE = 60  # characters
_MOST_CHOICES_TOLD = 30
_MOST_COMPARED = 2000  # names among which a near miss is looked for; more would make the error slow


class SimschedError(Exception):
    """Raised for bad input. Its message gives the place, the cause and the remedy."""


class SimschedWarning(UserWarning):
    """Issued when the work goes on, but under an assumption or with a shortfall that the user should know about."""


def warn(message: str) -> None:
    """Tells the user something. The command line prints it once, as a note on standard error."""
    warnings.warn(message, SimschedWarning, stacklevel=2)


@contextmanager
def located(place: object) -> Iterator[None]:
    """Puts `place`, such as a file's name, in front of the message of any SimschedError that is raised inside."""
    try:
        yield
    except SimschedError as error:
        raise SimschedError(f"{place}: {error}") from error.__cause__


def listing(names: Iterable[object], most: int = 12) -> str:
    """Joins names with commas for a message, and only counts those beyond the first `most`."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def quoted(text: object) -> str:
    """Returns a user's text as it should stand in a message: in quotes, on one line, and cut if it is long."""
    text = str(text)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - len("...")] + "...")


def unknown(kind: str, name: object, known: Iterable[str], otherwise: str = "") -> SimschedError:
    """Returns the error for a name that is not among the `known` ones, with a guess. `otherwise` ends the remedy."""
    choices = list(known)
    close = difflib.get_close_matches(str(name), choices[:_MOST_COMPARED], n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    remedy = (
        f"Choose from {listing(choices, _MOST_CHOICES_TOLD)}{otherwise}."
        if choices
        else "There are none to choose from."
    )
    return SimschedError(f"unknown {kind} {quoted(name)}.{guess} {remedy}")
