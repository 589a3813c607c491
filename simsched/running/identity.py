"""What a user's function depends on, so that a checkpoint never takes one function for another."""

import ast
import dis
import hashlib
import importlib.util
import io
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__annotations__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__"}


def digest(thing: object) -> str | None:
    """Of its code, and of all the values and the user's own code that it can reach. None if some cannot be read.

    Installed libraries count by name. A file that the function opens as it runs is beyond sight.
    """
    try:
        _Describer(buffer := io.BytesIO()).dump(thing)
    except Exception:  # such as a lock, a connection or a generator; any __reduce__ may fail in its own way
        return None
    return hashlib.sha256(buffer.getbuffer()).hexdigest()


def text_is_all(text: bytes) -> bool:
    """Whether a module holds only definitions and constants, and imports none of the user's other files."""
    try:
        tree = ast.parse(text)
    except (SyntaxError, ValueError):  # a compiled module
        return False
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.level or _own_file(node.module or "")):
            return False
        if isinstance(node, ast.Import) and any(_own_file(alias.name) for alias in node.names):
            return False
    return all(map(_is_inert, tree.body))


def _is_inert(node: ast.stmt) -> bool:
    if isinstance(node, ast.ClassDef):
        return all(map(_is_inert, node.body))
    run = [node.args, *node.decorator_list] if isinstance(node, ast.FunctionDef) else [node]
    return not any(isinstance(part, ast.Call | ast.Attribute) for one in run for part in ast.walk(one))


def _is_installed(file: str) -> bool:
    return file.startswith(_STANDARD_LIBRARY) or bool({"site-packages", "dist-packages"} & set(Path(file).parts))


def _is_own(name: str | None) -> bool:
    """Whether the module is the user's. A notebook's has no file."""
    if (name or "").partition(".")[0] == "simsched":
        return False
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    return name == "__main__" or name not in sys.modules or bool(file and not _is_installed(file))


def _own_file(name: str) -> Path | None:
    package = name.partition(".")[0]
    spec = importlib.util.find_spec(package) if package not in ("", "simsched", "__main__") else None
    place = spec and (spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None))
    return Path(place) if place and not _is_installed(place) else None


def _texts(name: str) -> list[bytes]:
    """Of one of the user's modules, or of the whole package that holds it."""
    if (place := _own_file(name)) is None:
        return []
    folder = place.parent if place.name == "__init__.py" else place
    return [file.read_bytes() for file in (sorted(folder.rglob("*.py")) if folder.is_dir() else [place])]


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


class _Describer(pickle.Pickler):
    """Pickle walks the values. It would store code by name alone, so code is described here. Nothing is unpickled."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # no memo, which would tell apart equal values that are not one object
        self._met: dict[Any, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | type | ModuleType):
            if thing in self._met:
                return (self._met[thing],)
            self._met[thing] = len(self._met)
            return self._named(thing)
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts, thing.co_exceptiontable
        if isinstance(thing, set | frozenset):  # whose order differs between processes
            return "set", sorted(thing, key=repr)
        if isinstance(thing, MethodType):
            return thing.__func__, thing.__self__
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, MappingProxyType):
            return (dict(thing),)
        if isinstance(inner := _wrapped(thing), FunctionType):
            return type(thing), inner
        return None

    def _named(self, thing: Any) -> tuple[Any, ...]:
        if isinstance(thing, ModuleType):
            own = vars(thing) if _is_own(thing.__name__) else {}
            return thing.__name__, {name: value for name, value in own.items() if not name.startswith("__")}
        name = thing.__module__, thing.__qualname__
        if isinstance(thing, type):
            own = dict(vars(thing)) if _is_own(thing.__module__) else {}
            kept = {key: value for key, value in own.items() if key not in _BOOKKEEPING}
            return name, thing.__bases__, kept
        bound = [cell.cell_contents for cell in thing.__closure__ or ()], thing.__defaults__, thing.__kwdefaults__
        if not _is_own(thing.__module__):
            return (name, thing.__code__, bound) if "<" in thing.__qualname__ or thing.__closure__ else (name,)
        steps = [step for code in _codes(thing.__code__) for step in dis.get_instructions(code)]
        read = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
        imported = [_texts(step.argval or _package(thing)) for step in steps if step.opname == "IMPORT_NAME"]
        reached = {name: thing.__globals__[name] for name in read if name in thing.__globals__}
        return thing.__code__, bound, vars(thing), reached, imported


def _package(function: FunctionType) -> str:
    return function.__globals__.get("__package__") or ""


def _wrapped(thing: Any) -> Any:
    """The function inside a cache, a static or class method, or a cached property."""
    if type(thing).__module__ not in ("functools", "builtins") or type(thing).__name__ == "partial":
        return None
    return getattr(thing, "__wrapped__", None) or getattr(thing, "func", None)
