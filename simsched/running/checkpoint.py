"""Finished work on disk, a line of JSON for each piece, so that a study that was stopped need not redo it."""

import hashlib
import json
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import msgspec

from simsched.core.errors import SimschedError, warn
from simsched.tables.writing import PathLike, writing_to

from .parallel import Jobs, in_order

Item = TypeVar("Item")

_HEADER = b'{"format": "simsched-checkpoint", "version": 1}\n'
_KEY = slice(2, 34)  # of a line such as ["0123...", result]


class Codec(NamedTuple):
    """Between a result and plain JSON values."""

    encode: Callable[[Any], Any] = lambda result: result
    decode: Callable[[Any], Any] = lambda values: values


PLAIN = Codec()


def fingerprint(*parts: object) -> str:
    return hashlib.sha256(msgspec.json.encode(parts, enc_hook=lambda value: value.tolist())).hexdigest()[:32]


def resumable(
    work: Callable[[Item], Any],
    items: Iterable[Item],
    jobs: Jobs,
    path: PathLike | None,
    key: Callable[[Item], str] = fingerprint,
    codec: Codec = PLAIN,
) -> Iterator[Any]:
    """Like `in_order`. A piece is redone only if its key, a fingerprint of all that it depends on, is new."""
    if path is None:
        yield from in_order(work, items, jobs)
        return
    with writing_to(Path(path)):
        file = Path(path).open("a+b")  # noqa: SIM115
    with file:
        places = _index(file, path)
        keys: deque[tuple[bytes, bool]] = deque()

        def undone() -> Iterator[Item | None]:
            for item in items:
                name = key(item).encode()
                keys.append((name, name in places))
                yield None if name in places else item

        try:
            for result in in_order(partial(_unless_done, work), undone(), jobs):
                name, done = keys.popleft()
                yield _stored(file, places[name], codec, path) if done else _store(file, name, result, codec, places)
        except (SimschedError, KeyboardInterrupt):
            if places:
                warn(f"{len(places):,} finished episodes are kept in {path}. The same command goes on from there.")
            raise


def _unless_done(work: Callable[[Any], Any], item: Any) -> Any:
    return None if item is None else work(item)


def _index(file: IO[bytes], path: PathLike) -> dict[bytes, int]:
    file.seek(0)
    if (header := file.readline(len(_HEADER))) != _HEADER:
        if header:
            raise SimschedError(f"{path} is not a checkpoint that this simsched can extend. Give another name.")
        file.write(_HEADER)
    places, place = {}, len(_HEADER)
    for line in file:
        if line.endswith(b"]\n"):
            places[line[_KEY]] = place
        elif not line.endswith(b"\n"):  # the process was killed while writing it
            file.truncate(place)
        place += len(line)
    return places


def _store(file: IO[bytes], name: bytes, result: Any, codec: Codec, places: dict[bytes, int]) -> Any:
    with writing_to(Path(file.name)):
        place = file.seek(0, os.SEEK_END)
        file.write(json.dumps([name.decode(), codec.encode(result)], separators=(",", ":")).encode() + b"\n")
        file.flush()
    places[name] = place
    return result


def _stored(file: IO[bytes], place: int, codec: Codec, path: PathLike) -> Any:
    file.seek(place)
    try:
        return codec.decode(json.loads(file.readline())[1])
    except (ValueError, TypeError, LookupError, RecursionError):
        raise SimschedError(f"{path} is damaged at byte {place:,}. Remove the file to start afresh.") from None
