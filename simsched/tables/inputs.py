"""The guard that keeps a command from writing over a file that it reads.

Every reader opens its files through `files.packing.open_bytes`, which calls `note_read`, and every writer goes through
`writing.writing_to`, which calls `note_write`. So the guard also knows the files that no argument names, such as those
in a folder. A command that declares its outputs first is refused as it opens the input, before the real work.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from simsched.core.errors import SimschedError

# A file's device and inode, which are the same under every name that it has.
_Identity = tuple[int, int]


class WouldOverwrite(SimschedError):
    """An output of the command is also one of its inputs."""

    def __init__(self, path: object) -> None:
        super().__init__(
            f"{path} is an input of this command, so it would be overwritten. Give the output another name."
        )


@dataclass
class _Files:
    read: dict[_Identity, Path] = field(default_factory=dict)
    declared: dict[_Identity, Path] = field(default_factory=dict)  # outputs that exist already
    own: set[str] = field(default_factory=set)  # real paths of what the command has written, or may resume


_FILES: ContextVar[_Files | None] = ContextVar("files", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Makes the block one command, in which no file that is read may be written. An outer block stays in charge."""
    token = _FILES.set(_FILES.get() or _Files())
    try:
        yield
    finally:
        _FILES.reset(token)


@contextmanager
def only_looking() -> Iterator[None]:
    """Files that are opened in this block do not count as inputs. It is for finding out what a file is."""
    token = _FILES.set(None)
    try:
        yield
    finally:
        _FILES.reset(token)


def note_read(path: Path) -> None:
    if (files := _FILES.get()) is None or (identity := _identity(path)) is None or os.path.realpath(path) in files.own:
        return
    if _still_names(files.declared.get(identity), identity):
        raise WouldOverwrite(files.declared[identity])
    files.read[identity] = path


def declare_output(path: Path) -> None:
    """Says that the command will write `path`, so that a clash with an input shows before the work is done."""
    if (files := _FILES.get()) is None or (identity := _identity(path)) is None or os.path.realpath(path) in files.own:
        return
    if _still_names(files.read.get(identity), identity):
        raise WouldOverwrite(path)
    files.declared[identity] = path


def note_write(path: Path) -> None:
    declare_output(path)
    allow_resuming(path)


def allow_resuming(path: Path) -> None:
    """Lets the command both read and write `path`, as it does a checkpoint."""
    if (files := _FILES.get()) is not None:
        files.own.add(os.path.realpath(path))


def _identity(path: Path) -> _Identity | None:
    try:
        status = path.stat()
        return (status.st_dev, status.st_ino) if path.is_file() else None
    except (OSError, ValueError):
        return None


def _still_names(path: Path | None, identity: _Identity) -> bool:
    """The system gives a deleted file's inode to a new file, so a match is checked again."""
    return path is not None and _identity(path) == identity
