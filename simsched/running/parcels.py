"""Work packed for another process, with the state that it would otherwise lack there.

A worker inherits neither the options for reading tables nor the user's own domains, so both travel with each parcel.
"""

import io
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, cast

import cloudpickle  # type: ignore[import-untyped]
import msgspec

from simsched.core import registry
from simsched.core.domain import Domain
from simsched.core.errors import SimschedError
from simsched.core.user_code import Code, import_file
from simsched.tables import options
from simsched.tables.options import ReadingOptions


class Parcel(NamedTuple):
    """A call to be made in another process. It stays pickled until the classes that it refers to are imported there."""

    call: bytes
    reading: ReadingOptions
    domains: tuple[Code | bytes, ...]  # each by its place in a file, or pickled
    modules: dict[str, Path]  # the files that define the classes of the pickled domains


class CannotTravel(Exception):
    """The work holds a class of problems that no other process could import, such as one defined in a notebook."""


def pack(call: Callable[[], object]) -> Parcel:
    """Packs a call. Raises CannotTravel if it can be made only in this process."""
    domains: list[Code | bytes] = []
    modules: dict[str, Path] = {}
    bound_here: set[type] = set()
    for domain, code in registry.own_domains().values():
        if code is not None:
            domains.append(code)
        elif (packed := _packed(domain)) is None:
            bound_here.add(domain.problem_type)
        else:
            domains.append(packed)
            modules |= _files_of(domain.problem_type, domain.settings_type)
    try:
        return Parcel(_pickled(call, bound_here), options.current(), tuple(domains), modules)
    except (pickle.PicklingError, TypeError, RecursionError) as error:
        raise SimschedError(
            f"the work cannot be sent to another process ({error}). Run it again with one job."
        ) from None


def unpack_and_call(parcel: Parcel) -> object:
    """Runs in the worker."""
    for name, file in parcel.modules.items():
        if name not in sys.modules or vars(sys.modules[name]).get("__file__") != str(file):
            import_file(name, file)
    for domain in parcel.domains:
        _register(domain)
    with options.using(parcel.reading):
        return pickle.loads(parcel.call)()


def _register(domain: Code | bytes) -> None:
    try:
        found = (
            domain.load(lambda thing: isinstance(thing, Domain)) if isinstance(domain, Code) else pickle.loads(domain)
        )
    except (SimschedError, ImportError):
        return  # It is a domain from earlier work, whose file has since gone. Work that needs it will say so.
    registry.register(cast(Domain, found), domain if isinstance(domain, Code) else None)


def _packed(domain: Domain) -> bytes | None:
    try:
        return _pickled(domain, set())
    except (CannotTravel, pickle.PicklingError, TypeError):
        return None


def _files_of(*classes: type) -> dict[str, Path]:
    files = {kind.__module__: _file_of(kind) for kind in classes if "." not in kind.__module__}
    return {name: file for name, file in files.items() if file}


def _file_of(kind: type) -> Path | None:
    """Returns the file from which another process can import a class, if there is one."""
    module = sys.modules.get(kind.__module__)
    if module is None or kind.__module__ == "__main__" or vars(module).get(kind.__qualname__) is not kind:
        return None
    return Path(file) if (file := vars(module).get("__file__")) else None


def _pickled(thing: object, bound_here: set[type]) -> bytes:
    _Pickler(buffer := io.BytesIO(), bound_here).dump(thing)
    return buffer.getvalue()


class _Pickler(cloudpickle.Pickler):
    """Cloudpickle copies a class that cannot be imported, but its copy of a msgspec.Struct has no fields."""

    def __init__(self, file: io.BytesIO, bound_here: set[type]) -> None:
        super().__init__(file)
        self._bound_here = bound_here

    def reducer_override(self, thing: Any) -> object:
        is_struct = isinstance(thing, type) and issubclass(thing, msgspec.Struct)
        if is_struct and (thing in self._bound_here or _file_of(thing) is None):
            raise CannotTravel
        return super().reducer_override(thing)
