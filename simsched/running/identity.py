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
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_CACHE: type = type(cache(len))
# What Python itself keeps in a class, which says nothing of its behaviour. The last two lines are from Python 3.13 on.
_BOOKKEEPING = {"__dict__", "__weakref__", "__doc__", "__annotations__", "__slotnames__", "_abc_impl"}
_BOOKKEEPING |= {"__dataclass_fields__", "__dataclass_params__"}
_BOOKKEEPING |= {"__firstlineno__", "__static_attributes__", "__annotate_func__", "__annotations_cache__"}
_BOOKKEEPING |= {"__classdictcell__"}


def digest(thing: object) -> str | None:
    """Returns a hash of a function's code and of all values and own code that it reaches, or None if it cannot.

    Installed libraries count only by their names. A file that the function opens as it runs is not seen.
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
    """Whether importing this statement calls nothing and reads no attribute."""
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
    """Returns the file or folder of one of the user's modules, or None for a library's."""
    package = name.partition(".")[0]
    spec = importlib.util.find_spec(package) if package not in ("", "simsched", "__main__") else None
    place = spec and (spec.origin if spec.has_location else next(iter(spec.submodule_search_locations or ()), None))
    return Path(place) if place and not _is_installed(place) else None


def _texts(name: str) -> list[bytes]:
    """Returns the source of one of the user's modules, or of the whole package that holds it."""
    if (place := _own_file(name)) is None:
        return []
    folder = place.parent if place.name == "__init__.py" else place
    return [file.read_bytes() for file in (sorted(folder.rglob("*.py")) if folder.is_dir() else [place])]


def _codes(code: CodeType) -> Iterator[CodeType]:
    """Yields a code object and all those nested in it."""
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _codes(inner)


class _Describer(pickle.Pickler):
    """Lets pickle walk the values, but describes code, which pickle stores by name alone. Nothing is unpickled."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file, protocol=5)
        self.fast = True  # Pickle's memo would tell apart equal values that are not one object.
        self._met: dict[Any, int] = {}

    def persistent_id(self, thing: Any) -> Any:
        if isinstance(thing, FunctionType | type | ModuleType):
            if thing in self._met:
                return (self._met[thing],)
            self._met[thing] = len(self._met)
            if isinstance(thing, ModuleType):
                return _module_parts(thing)
            return _class_parts(thing) if isinstance(thing, type) else _function_parts(thing)
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_varnames, thing.co_consts, thing.co_exceptiontable
        if isinstance(thing, set | frozenset):  # A set's order differs between processes.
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


def _module_parts(module: ModuleType) -> tuple[object, ...]:
    own = vars(module) if _is_own(module.__name__) else {}
    return module.__name__, {name: value for name, value in own.items() if not name.startswith("__")}


def _class_parts(kind: type) -> tuple[object, ...]:
    own = dict(vars(kind)) if _is_own(kind.__module__) else {}
    kept = {key: value for key, value in own.items() if key not in _BOOKKEEPING}
    return (kind.__module__, kind.__qualname__), kind.__bases__, kept


def _function_parts(function: FunctionType) -> tuple[object, ...]:
    """A library's function counts by its name, unless it is a closure. The user's counts with all that it reads."""
    name, cells = (function.__module__, function.__qualname__), function.__closure__ or ()
    bound = [cell.cell_contents for cell in cells], function.__defaults__, function.__kwdefaults__
    if not _is_own(function.__module__):
        return (name, function.__code__, bound) if "<" in function.__qualname__ or cells else (name,)
    steps = [step for code in _codes(function.__code__) for step in dis.get_instructions(code)]
    read = [step.argval for step in steps if _reads_a_global(step)]
    imported = [_texts(step.argval or _package(function)) for step in steps if step.opname == "IMPORT_NAME"]
    reached = {name: function.__globals__[name] for name in read if name in function.__globals__}
    return function.__code__, bound, vars(function), reached, imported


def _reads_a_global(step: dis.Instruction) -> bool:
    """Each version of Python adds instructions that do, such as LOAD_FROM_DICT_OR_GLOBALS, so none is listed."""
    return step.opname == "LOAD_NAME" or (step.opname.startswith("LOAD") and "GLOBAL" in step.opname)


def _package(function: FunctionType) -> str:
    return function.__globals__.get("__package__") or ""


def _wrapped(thing: Any) -> object:
    """Returns the function inside a cache, a static or class method, or a cached property; otherwise None."""
    if isinstance(thing, cached_property):
        return thing.func
    return thing.__wrapped__ if type(thing) in (staticmethod, classmethod, _CACHE) else None
