"""From whatever names a policy to the policy itself."""

import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple
from uuid import uuid4

from simsched.core import registry
from simsched.core.answers import describe_failure
from simsched.core.decision import Policy
from simsched.core.errors import SimschedError, located, quoted, unknown, warn
from simsched.learning.model.file import Model, load_model
from simsched.tables.writing import PathLike

from .by_queue import ByQueue, assignments
from .identity import digest, text_is_all

SOLVER_SECONDS = 10

PolicyLike = PathLike | Model | Policy | type | Mapping[str, Any]  # a mapping gives one for each named queue


class _Code(NamedTuple):
    """A user's function, by where it lives, so that each process imports it for itself."""

    place: str
    name: str
    folder: str


class Solver(NamedTuple):
    """The policy that solves each problem first, and then follows that plan."""

    seconds: float


class _Plan(Enum):
    RECORDED = "recorded"


RECORDED = _Plan.RECORDED  # the policy that follows the plan that came with each problem


@dataclass(frozen=True)
class NamedPolicy:
    label: str
    given: Any  # a registered name, a Model, _Code, Solver, RECORDED, a function, or a dict of these named, by queue

    def resolved(self, domain: str) -> Any:
        if isinstance(self.given, _Code):
            return _load(self.given)
        if not isinstance(self.given, str):
            return self.given
        known = registry.policies_for(domain)
        if self.given not in known:
            raise unknown(
                "policy", self.given, known, "; or give solver, recorded, a model file, file.py:name or module:name"
            )
        return known[self.given]

    def identity(self) -> object:
        """What its choices depend on: a rule's name, a model's numbers, or the user's code and all that it reaches."""
        if isinstance(self.given, str):
            shipped = (known for name, known in registry.policies().items() if name.rpartition(".")[2] == self.given)
            return next((known for known in shipped if isinstance(known, Model)), self.given)
        if isinstance(self.given, _Code):
            file = Path(getattr(_module(self.given), "__file__", None) or "")
            text = file.read_bytes() if file.is_file() else b""
            if text and text_is_all(text):
                return self.given.name, text
            return self.given.name, text, self._digest(_load(self.given))
        if isinstance(self.given, dict):
            return {queue: who.identity() for queue, who in self.given.items()}
        return self._digest(self.given) if callable(self.given) else self.given

    def _digest(self, code: object) -> str:
        if (found := digest(code)) is None:
            warn(f"{self.label} holds something that cannot be compared with an earlier run's, so it is run afresh.")
        return found or uuid4().hex

    def is_model(self, domain: str) -> bool:
        if isinstance(self.given, dict):
            return any(who.is_model(domain) for who in self.given.values())
        return isinstance(self.resolved(domain), Model)

    def policy(self, domain: str, variation: int = 0) -> Policy:
        found = self.resolved(domain)
        if isinstance(found, Solver | _Plan):
            raise SimschedError(f"{self.label} plans a whole problem, so it cannot be asked here. Give another policy.")
        if isinstance(found, dict):
            if domain:
                raise SimschedError(f"{self.label} names queues, which only a model of your own has. Give one policy.")
            return ByQueue({queue: who.policy(domain, variation) for queue, who in found.items()})
        if isinstance(found, Model):
            return registry.wrapper("apprentice")(found, variation)
        return _guarded(found, "could not be created") if inspect.isclass(found) else found  # one for each episode


def named_policy(given: PolicyLike | NamedPolicy, label: str | None = None) -> NamedPolicy:
    if isinstance(given, NamedPolicy):
        return given
    if isinstance(given, Model):
        return NamedPolicy(label or "apprentice", _of_one_style(given))
    if callable(given):
        return NamedPolicy(label or getattr(given, "__name__", type(given).__name__), given)
    if by_queue := given if isinstance(given, Mapping) else _assigned(given):
        named = {str(queue): named_policy(policy) for queue, policy in by_queue.items()}
        return NamedPolicy(label or ",".join(f"{queue}={who.label}" for queue, who in named.items()), named)
    if not isinstance(given, str | Path):
        raise SimschedError(f"{quoted(given)} is not a policy. Give a name, a model, a model file or a function.")
    return NamedPolicy(label or str(given), _found(str(given)))


def _assigned(given: object) -> dict[str, str]:
    """A file's name may hold an equals sign too."""
    if not isinstance(given, str) or os.path.exists(given) or os.path.exists(given.rpartition(":")[0]):
        return {}
    return assignments(given)


def named_policies(given: Sequence[PolicyLike] | Mapping[str, PolicyLike]) -> list[NamedPolicy]:
    """A mapping gives the labels. Models and functions that share a label are numbered."""
    if isinstance(given, Mapping):
        return [named_policy(policy, str(label)) for label, policy in given.items()]
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise SimschedError('give the policies as a list, such as ["mwkr", model].')
    seen: Counter[str] = Counter()
    labelled = []
    for who in map(named_policy, given):
        seen[who.label] += 1
        labelled.append(who if seen[who.label] == 1 else replace(who, label=f"{who.label} ({seen[who.label]})"))
    return labelled


def advisor_model(given: Model | PathLike) -> Model:
    model = given if isinstance(given, Model) else named_policy(given).given
    if not isinstance(model, Model):
        raise SimschedError(f"the advisor {quoted(given)} is not a model. Give the file that `simsched train` wrote.")
    return model


def default_policy(domain: str) -> NamedPolicy:
    """The domain's shipped apprentice if it has one, else its expert."""
    known = registry.policies_for(domain)
    name = next(name for name in (f"{domain}-apprentice", "expert", "random") if name in known)
    return NamedPolicy(name, name)


def _found(text: str) -> Any:
    if any(text == name.rpartition(".")[2] for name in registry.policies()):
        return text
    if text == RECORDED.value:
        return RECORDED
    if solver := re.fullmatch(r"solver(?::([0-9]+\.?[0-9]*))?", text):
        return Solver(float(solver[1] or SOLVER_SECONDS))
    place, _, name = text.rpartition(":")
    if text.lower().endswith(".py"):
        raise SimschedError(f"{text}: say which function is the policy, as in {text}:my_rule")
    if text.lower().endswith(".json") or (len(text) < 255 and Path(text).is_file()):
        return _of_one_style(load_model(text))
    if place.lower().endswith(".json"):
        model = load_model(place)
        with located(place):
            return model.like(name)
    if place.lower().endswith(".py") or re.fullmatch(r"\w+(\.\w+)*", place):
        code = _Code(place, name, str(Path.cwd()))
        _load(code)
        return code
    return text


def _of_one_style(model: Model) -> Model:
    if len(model.styles) > 1:
        warn(f"the model has {len(model.styles)} styles, and runs in the commonest. Pick one as in model.json:style2.")
    return model


def _load(code: _Code) -> Any:
    with located(code.place):
        module = _module(code)
        found = getattr(module, code.name, None)
        if not callable(found) and not isinstance(found, Model):
            own = [n for n, thing in vars(module).items() if getattr(thing, "__module__", "") == module.__name__]
            raise unknown("function", code.name, own)
        return found


def _module(code: _Code) -> ModuleType:
    path = Path(code.folder, code.place)
    return _import(code.place, code.folder, path.stat().st_mtime_ns if path.is_file() else 0)


@cache
def _import(place: str, folder: str, changed_at: int) -> ModuleType:
    path, is_file = Path(folder, place), place.lower().endswith(".py")
    if is_file and not path.is_file():
        raise SimschedError("there is no such file. Check the path.")
    # Last on the path, so that the user's files can import their neighbours and shadow nothing of ours.
    if (home := str(path.parent) if is_file else folder) not in sys.path:
        sys.path.append(home)
    if not is_file:
        return _guarded(lambda: importlib.import_module(place), "could not be imported")
    spec = importlib.util.spec_from_file_location(f"_simsched_user_{path.stem}", path)
    if spec is None or (loader := spec.loader) is None:
        raise SimschedError("this is not a Python file. End its name in .py, in lower case.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    _guarded(lambda: loader.exec_module(module), "could not be loaded")
    return module


def _guarded(users_code: Callable[[], Any], failure: str) -> Any:
    try:
        return users_code()
    except (Exception, SystemExit) as error:
        raise SimschedError(f"the policy {failure}: {describe_failure(error)}. Correct it.") from error
