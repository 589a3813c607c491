"""A user's own Python code, named as `FILE.py:NAME` or `MODULE:NAME`: a policy, a SimPy model or a domain."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple, TypeVar

from simsched.core.answers import describe_failure
from simsched.core.errors import SimschedError, located, unknown

Result = TypeVar("Result")

_MODULE_PREFIX = "_simsched_user_"  # keeps a user's random.py, say, apart from the module of that name


class Code(NamedTuple):
    """Where an object of the user's lives, so that each process can import it for itself."""

    place: str  # a file or a module
    name: str
    folder: str  # the working directory in which it was named

    @classmethod
    def named(cls, text: str) -> "Code":
        place, _, name = text.rpartition(":")
        return cls(place, name, str(Path.cwd()))

    def module(self) -> ModuleType:
        """Imports the file, again if it has changed."""
        path = Path(self.folder, self.place)
        with located(self.place):
            module = _import(self.place, self.folder, path.stat().st_mtime_ns if path.is_file() else 0)
        sys.modules[module.__name__] = module  # Pickle looks here, where a file of the same name may have replaced it.
        return module

    def load(self, accepts: Callable[[object], bool] = callable, kind: str = "function") -> object:
        """Returns the object. If there is none that `accepts` takes, the error lists those that the file has."""
        module = self.module()
        if not accepts(found := vars(module).get(self.name)):
            own = [name for name, thing in vars(module).items() if accepts(thing) and not _is_imported(thing, module)]
            raise SimschedError(f"{self.place}: {unknown(kind, self.name, own)}")
        return found


def names_file(text: object) -> bool:
    """Whether the text has the form `FILE.py:NAME`."""
    return isinstance(text, str) and ".py:" in text.lower()


def guarded(users_code: Callable[[], Result], failure: str) -> Result:
    """Calls the user's code, and turns whatever it raises into a message that begins with `failure`."""
    try:
        return users_code()
    except (Exception, SystemExit) as error:
        raise SimschedError(f"{failure}: {describe_failure(error)}. Correct it.") from error


def import_file(name: str, path: Path) -> ModuleType:
    """Runs a Python file as the module `name`."""
    # Last on the path, so that the user's files can import their neighbours and shadow nothing of ours.
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or (loader := spec.loader) is None:
        raise SimschedError("this is not a Python file. End its name in .py, in lower case.")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    guarded(lambda: loader.exec_module(module), "the file could not be loaded")
    return module


@cache
def _import(place: str, folder: str, changed_at: int) -> ModuleType:
    if not place.lower().endswith(".py"):
        if folder not in sys.path:
            sys.path.append(folder)
        return guarded(lambda: importlib.import_module(place), "the module could not be imported")
    if not (path := Path(folder, place)).is_file():
        raise SimschedError("there is no such file. Check the path.")
    return import_file(f"{_MODULE_PREFIX}{path.stem}", path)


def _is_imported(thing: object, module: ModuleType) -> bool:
    return callable(thing) and getattr(thing, "__module__", module.__name__) != module.__name__
