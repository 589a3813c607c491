"""Finished work on disk, a line of JSON for each piece, so that a study that was stopped need not redo it."""

import hashlib
import json
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import msgspec

from simsched.core.errors import SimschedError, warn
from simsched.tables.writing import PathLike, append_whole, writing_to

from .parallel import Jobs, in_order

Item = TypeVar("Item")

_HEADER = b'{"format": "simsched-checkpoint", "version": 1}\n'
_KEY_DIGITS = 32
_KEY = slice(2, 2 + _KEY_DIGITS)  # where the key stands in a line such as ["0123...", result]


class Codec(NamedTuple):
    """Turns a result into plain JSON values, and back."""

    encode: Callable[[Any], Any] = lambda result: result
    decode: Callable[[Any], Any] = lambda values: values


PLAIN = Codec()


class _Unwritten(Exception):
    """The system refused to write a line, as when the disk is full."""


def fingerprint(*parts: object) -> str:
    """Returns a key that changes whenever any of these values does."""
    return hashlib.sha256(msgspec.json.encode(parts, enc_hook=lambda value: value.tolist())).hexdigest()[:_KEY_DIGITS]


def resumable(
    work: Callable[[Item], Any],
    items: Iterable[Item],
    jobs: Jobs,
    path: PathLike | None,
    key: Callable[[Item], str] = fingerprint,
    codec: Codec = PLAIN,
) -> Iterator[Any]:
    """Like `in_order`, but keeps each result in the file `path`, and skips each item whose key is already there."""
    if path is None:
        yield from in_order(work, items, jobs)
        return
    with ExitStack() as stack:
        with writing_to(Path(path)):
            # Unbuffered, so that a full disk shows at the write, and nothing is left over to fail on closing.
            file = stack.enter_context(Path(path).open("a+b", buffering=0))
            reader = stack.enter_context(Path(path).open("rb"))
            places = _index(reader, file, path)
        keys: deque[tuple[bytes, bool]] = deque()

        def undone() -> Iterator[Item | None]:
            for item in items:
                name = key(item).encode()
                keys.append((name, name in places))
                yield None if name in places else item

        try:
            for result in in_order(partial(_unless_done, work), undone(), jobs):
                name, done = keys.popleft()
                yield _stored(reader, places[name], codec, path) if done else _store(file, name, result, codec, places)
        except _Unwritten as error:
            raise SimschedError(
                f"{path} cannot be extended: {error}. It keeps {len(places):,} finished episodes. "
                "Make room, and the same command goes on from there."
            ) from None
        except (SimschedError, KeyboardInterrupt):
            if places:
                warn(f"{len(places):,} finished episodes are kept in {path}. The same command goes on from there.")
            raise


def _unless_done(work: Callable[[Any], Any], item: Any) -> Any:
    return None if item is None else work(item)


def _index(reader: IO[bytes], file: IO[bytes], path: PathLike) -> dict[bytes, int]:
    """Returns where each key's line begins. It starts an empty file, and cuts off a line that was left half written."""
    if (header := reader.readline(len(_HEADER))) != _HEADER:
        if header:
            raise SimschedError(f"{path} is not a checkpoint that this simsched can extend. Give another name.")
        append_whole(file, _HEADER)
        return {}
    places, place = {}, len(_HEADER)
    for line in reader:
        if line.endswith(b"]\n"):
            places[line[_KEY]] = place
        elif not line.endswith(b"\n"):  # The process was killed while writing it.
            file.truncate(place)
        place += len(line)
    return places


def _store(file: IO[bytes], name: bytes, result: Any, codec: Codec, places: dict[bytes, int]) -> Any:
    line = json.dumps([name.decode(), codec.encode(result)], separators=(",", ":")).encode() + b"\n"
    try:
        places[name] = append_whole(file, line)
    except OSError as error:
        raise _Unwritten(error.strerror) from None
    return result


def _stored(file: IO[bytes], place: int, codec: Codec, path: PathLike) -> Any:
    file.seek(0, os.SEEK_END)  # This empties the buffer, which may hold a torn line that was since written over.
    file.seek(place)
    try:
        return codec.decode(json.loads(file.readline())[1])
    except (ValueError, TypeError, LookupError, RecursionError):
        raise SimschedError(f"{path} is damaged at byte {place:,}. Remove the file to start afresh.") from None
