"""Standard output for results, standard error for everything else."""

import json
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol, TypeVar

Item = TypeVar("Item")
_EMPTY_CHECKPOINT_BYTES = 60  # a smaller file holds only its header


class Result(Protocol):
    """What a command prints: as text through `str`, or as JSON through `to_dict`."""

    def to_dict(self) -> Mapping[str, object]: ...


def show(result: Result, as_json: bool) -> None:
    print(json.dumps(result.to_dict(), indent=2, allow_nan=False) if as_json else result)


def show_either(text: str, document: object, as_json: bool) -> None:
    print(json.dumps(document, indent=2, allow_nan=False) if as_json else text)


def tell(message: str) -> None:
    """Prints a note, an error or news of progress, none of which belong in the result."""
    print(message, file=sys.stderr)


def progress(items: Iterable[Item], count: int, what: str = "episodes") -> Iterable[Item]:
    """Passes the items on, and shows a progress bar if standard error is a terminal."""
    if not sys.stderr.isatty():
        return items
    from rich.console import Console
    from rich.progress import track

    return track(items, what, count, console=Console(stderr=True), transient=True)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """Gives a function that rewrites one line of status. It does nothing unless standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda text: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda text: status.update(Text(text))


@contextmanager
def working(what: str) -> Iterator[None]:
    """Shows on a terminal what is being done, for as long as the block runs."""
    with status_line() as update:
        update(what)
        yield


@contextmanager
def chatter_aside() -> Iterator[None]:
    """Sends whatever a user's policy prints to standard error, in this process and in the workers that it starts."""
    sys.stdout.flush()
    kept, stdout = os.dup(1), sys.stdout
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    try:
        yield
    finally:
        sys.stdout = stdout
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def checkpoint_for(given: Path | None, scheduler: str | None) -> Iterator[Path | None]:
    """Gives the checkpoint to use. Work on a cluster gets a temporary one, which is kept only if the work fails."""
    own = Path("simsched-checkpoint.jsonl") if scheduler and not given else None
    try:
        yield given or own
    except BaseException:
        if own and own.is_file() and own.stat().st_size < _EMPTY_CHECKPOINT_BYTES:
            own.unlink()
        raise
    if own:
        own.unlink(missing_ok=True)
