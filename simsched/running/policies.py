"""From whatever names a policy to the policy itself."""

import inspect
import os
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from pathlib import Path
from typing import Any, NamedTuple, Protocol, runtime_checkable
from uuid import uuid4

from simsched.core import registry, schedulability
from simsched.core.decision import Answer, Decision, Policy
from simsched.core.errors import SimschedError, located, quoted, unknown, warn
from simsched.core.schedule import Entry, Schedule
from simsched.core.user_code import Code, guarded
from simsched.learning.model.file import Model, load_model
from simsched.tables.inputs import note_read
from simsched.tables.numbers import parse_number
from simsched.tables.writing import PathLike

from .by_queue import ByQueue, assignments
from .identity import digest, text_is_all

SOLVER_SECONDS = 10
EXPERT = "expert"

_OTHER_FORMS = "; or give solver, recorded, noisy:0.2, checked:POLICY, a model, a plan, file.py:name or module:name"
_PLAN_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet", ".sol", ".tour")
_MODEL_OPENING = 64  # bytes, which leaves room for a byte-order mark and blank lines before a model's first brace


@runtime_checkable
class HasSchedule(Protocol):
    """A result that holds a plan, such as an episode or an optimisation."""

    @property
    def schedule(self) -> Schedule: ...


@runtime_checkable
class Summarised(Protocol):
    """A policy that is an object rather than a function, and so describes itself without a docstring of its own."""

    summary: str


# A mapping gives a policy for each named queue of a user's own model.
PolicyLike = PathLike | Model | Policy | type | HasSchedule | Schedule | Mapping[str, Any]


class Solver(NamedTuple):
    """The policy that solves each problem first, and then follows that plan."""

    seconds: float


@dataclass(frozen=True)
class GivenPlan:
    """The policy that follows a plan. A file is read against each problem, which may supply what it leaves out."""

    plan: Path | Schedule


class _Plan(Enum):
    RECORDED = "recorded"


RECORDED = _Plan.RECORDED  # the policy that follows the plan that came with each problem


@dataclass(frozen=True)
class Noise:
    """Makes a policy ε-greedy."""

    epsilon: float


@dataclass(frozen=True)
class Check:
    """Puts a policy behind a schedulability test: the user's own, or else the domain's."""

    test: schedulability.Test | None = None


@dataclass(frozen=True)
class NamedPolicy:
    """A policy as the user gave it. It can be sent to other processes, and makes a fresh policy for each episode.

    Attributes:
        label: What results call it.
        given: A registered name, a Model, Code, Solver, GivenPlan, RECORDED, a function or a class; or, by queue, a
            dict of named policies.
        layers: What is wrapped around it, innermost first.
        unchecked: Whether a model goes without the schedulability test that it has by default.
    """

    label: str
    given: Any
    layers: tuple[Noise | Check, ...] = field(default=(), kw_only=True)
    unchecked: bool = field(default=False, kw_only=True)

    @property
    def follows_plan(self) -> bool:
        """Whether it needs the whole problem in advance, so that only a source of episodes can make it."""
        return isinstance(self.given, Solver | GivenPlan | _Plan)

    def resolved(self, domain: str) -> Any:
        """Returns the function, class or model inside all layers."""
        if isinstance(self.given, Code):
            return self.given.load(_is_policy)
        if not isinstance(self.given, str):
            return self.given
        known = registry.policies_for(domain)
        if self.given == EXPERT and EXPERT not in known and self.label != EXPERT:
            raise SimschedError(
                f"{self.label} needs a mock expert, and {domain or 'a model of your own'} has none. "
                "Name another policy, as in noisy:0.2:fifo."
            )
        if self.given not in known:
            raise unknown("policy", self.given, known, _OTHER_FORMS)
        return known[self.given]

    def is_model(self, domain: str) -> bool:
        """Whether a model makes its picks, so that it can be sampled."""
        if isinstance(self.given, dict):
            return any(who.is_model(domain) for who in self.given.values())
        return isinstance(self.resolved(domain), Model)

    def policy(self, domain: str, variation: int = 0) -> Policy:
        """Returns the policy for one episode. A model draws its picks in any `variation` but 0."""
        if self.follows_plan:
            raise SimschedError(
                f"{self.label} follows a plan for a whole problem, and there is none here. Give a rule or a model."
            )
        found = self.resolved(domain)
        if isinstance(found, dict):
            if domain:
                raise SimschedError(f"{self.label} names queues, which only a model of your own has. Give one policy.")
            # Each queue gets the layers, so that the queues stay recognisable to the model that asks for them.
            return ByQueue({queue: self.wrapped(who.policy(domain, variation)) for queue, who in found.items()})
        if isinstance(found, Model):
            return self.wrapped(model_policy(found, variation, checked=not self.unchecked))
        if inspect.isclass(found):  # A class gives a new policy for each episode.
            found = guarded(found, "the policy could not be created")
        return self.wrapped(found)

    def wrapped(self, policy: Policy) -> Policy:
        """Returns `policy` inside this one's layers."""
        for layer in self.layers:
            if isinstance(layer, Noise):
                policy = registry.wrapper("noisy")(policy, layer.epsilon)
            else:
                policy = schedulability.checked(policy, layer.test)
        return policy

    def __call__(self, decision: Decision) -> Answer:
        """Lets a user's own policy ask what `noisy` or `checked` returned."""
        if (key := ("policy", id(self))) not in decision.memory:
            decision.memory[key] = self, self.policy("")  # Holding `self` keeps its id from being reused.
        return decision.memory[key][1](decision)

    def identity(self) -> object:
        """Returns what its choices depend on, as plain values for a checkpoint's keys."""
        layers = [one.epsilon if isinstance(one, Noise) else ["checked", self._digest(one.test)] for one in self.layers]
        return [self._inner_identity(), layers, self.unchecked] if layers or self.unchecked else self._inner_identity()

    def _inner_identity(self) -> object:
        """A rule's name, a model's numbers, a plan, or the user's code and all that it reaches."""
        given = self.given
        if isinstance(given, str):
            shipped = (known for name, known in registry.policies().items() if name.rpartition(".")[2] == given)
            return next((known for known in shipped if isinstance(known, Model)), given)
        if isinstance(given, Code):
            file = Path(vars(given.module()).get("__file__") or "")
            text = file.read_bytes() if file.is_file() else b""
            if text and text_is_all(text):
                return given.name, text
            return given.name, text, self._digest(given.load(_is_policy))
        if isinstance(given, GivenPlan):
            return given.plan.read_bytes() if isinstance(given.plan, Path) else given.plan
        if isinstance(given, dict):
            return {queue: who.identity() for queue, who in given.items()}
        return self._digest(given) if callable(given) else given

    def _digest(self, code: object) -> str:
        if (found := digest(code)) is None:
            warn(f"{self.label} holds something that cannot be compared with an earlier run's, so it is run afresh.")
        return found or uuid4().hex


def model_policy(model: Model, variation: int = 0, checked: bool = True) -> Policy:
    """Returns the apprentice that a model stands for, by default behind the domain's schedulability test."""
    apprentice = registry.wrapper("apprentice")(model, variation)
    return schedulability.checked(apprentice) if checked else apprentice


def with_noise(who: NamedPolicy, epsilon: float, label: str | None = None) -> NamedPolicy:
    """Returns the ε-greedy form of a policy."""
    if isinstance(epsilon, bool) or not isinstance(epsilon, int | float) or not 0 <= epsilon <= 1:
        shown = f"{epsilon:g}" if isinstance(epsilon, float) else quoted(epsilon)
        raise SimschedError(f"the noise is {shown}. Give a chance from 0 to 1, as in noisy:0.2 or noisy:0.2:POLICY.")
    layers = (*who.layers, Noise(float(epsilon))) if epsilon else who.layers
    return replace(who, label=label or f"noisy:{epsilon:g}:{who.label}", layers=layers)


def with_check(who: NamedPolicy, test: schedulability.Test | None = None) -> NamedPolicy:
    """Returns a policy behind a schedulability test. Put directly around a model, it replaces the model's own."""
    if test is not None and not callable(test):
        raise SimschedError(f"the test is {quoted(test)}. Give a function of a decision and a candidate.")
    unchecked = who.unchecked or not who.layers
    return replace(who, label=f"checked:{who.label}", layers=(*who.layers, Check(test)), unchecked=unchecked)


def named_policy(given: PolicyLike | NamedPolicy, label: str | None = None) -> NamedPolicy:
    """Reads anything that a user may give as a policy. `label` is what results will call it."""
    who = _named(given)
    return replace(who, label=label) if label else who


def named_policies(given: Sequence[PolicyLike] | Mapping[str, PolicyLike]) -> list[NamedPolicy]:
    """Reads several policies. A mapping gives their labels; otherwise those that share a label are numbered."""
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


def model_in(given: object) -> Model | None:
    """Returns the model, with all its styles, if `given` is one or is a model's file."""
    if isinstance(given, str | Path) and (str(given).lower().endswith(".json") or os.path.isfile(given)):
        return load_model(given) if _is_model_file(str(given)) and not _layered(str(given)) else None
    return given if isinstance(given, Model) else None


def advisor_model(given: Model | PathLike) -> Model:
    """Returns the model that is to give advice."""
    if isinstance(given, Model):
        return given
    who = named_policy(given)
    if not isinstance(who.given, Model) or who.layers or who.unchecked:
        raise SimschedError(f"the advisor {quoted(given)} is not a model. Give the file that `simsched train` wrote.")
    return who.given


def default_policy(domain: str) -> NamedPolicy:
    """Returns the domain's shipped apprentice if it has one, else its expert, else `random`."""
    known = registry.policies_for(domain)
    name = next(name for name in (f"{domain}-apprentice", EXPERT, "random") if name in known)
    return NamedPolicy(name, name)


def summary_of(policy: object) -> str:
    """Returns one sentence on what an installed policy does."""
    if isinstance(policy, Model):
        return f"A trained model ({policy.training.learner}). `--samples` improves on its single run."
    return policy.summary if isinstance(policy, Summarised) else (inspect.getdoc(policy) or "").partition("\n")[0]


def _named(given: object) -> NamedPolicy:
    if isinstance(given, NamedPolicy):
        return given
    if isinstance(given, Model):
        return NamedPolicy("apprentice", _of_one_style(given))
    if callable(given):
        return NamedPolicy(getattr(given, "__name__", type(given).__name__), given)
    if by_queue := given if isinstance(given, Mapping) else _assigned(given):
        named = {str(queue): named_policy(policy) for queue, policy in by_queue.items()}
        return NamedPolicy(",".join(f"{queue}={who.label}" for queue, who in named.items()), named)
    if isinstance(given, str | Path):
        return _layered(str(given)) or NamedPolicy(str(given), _found(str(given)))
    plan = given.schedule if isinstance(given, HasSchedule) else given
    if isinstance(plan, tuple | list) and plan and all(isinstance(entry, Entry) for entry in plan):
        return NamedPolicy("the plan", GivenPlan(tuple(plan)))
    raise SimschedError(f"{quoted(given)} is not a policy. Give a name, a model, a plan, a file or a function.")


def _assigned(given: object) -> dict[str, str]:
    """Reads `queue=policy,...`, unless the text names a file, which may have an equals sign in its name too."""
    if not isinstance(given, str) or os.path.exists(given) or os.path.exists(given.rpartition(":")[0]):
        return {}
    return {} if given.startswith(("noisy:", "checked:", "unchecked:")) else assignments(given)


def _layered(text: str) -> NamedPolicy | None:
    """Reads `noisy:EPSILON[:POLICY]`, `checked:POLICY` and `unchecked:MODEL`."""
    word, _, rest = text.partition(":")
    if word not in ("noisy", "checked", "unchecked") or os.path.exists(text):
        return None
    if word == "noisy":
        chance, _, inner = rest.partition(":")
        if (epsilon := parse_number(chance)) is None:
            raise SimschedError(f"{quoted(text)} gives no chance from 0 to 1. Write noisy:0.2 or noisy:0.2:POLICY.")
        return with_noise(_named(inner or EXPERT), epsilon, text)
    if not rest:
        raise SimschedError(f"{quoted(text)} names no policy. Write it as in {word}:model.json.")
    if word == "checked":
        return with_check(_named(rest))
    who = _named(rest)
    return replace(who, label=text, unchecked=True, layers=tuple(one for one in who.layers if isinstance(one, Noise)))


def _found(text: str) -> object:
    if any(text == name.rpartition(".")[2] for name in registry.policies()):
        return text
    if text == RECORDED.value:
        return RECORDED
    if solver := re.fullmatch(r"solver(?::([0-9]+\.?[0-9]*))?", text):
        return Solver(float(solver[1] or SOLVER_SECONDS))
    place, _, name = text.rpartition(":")
    if text.lower().endswith(".py"):
        raise SimschedError(f"{text}: say which function is the policy, as in {text}:my_rule")
    if text.lower().endswith(".json") or os.path.isfile(text):
        return _of_one_style(load_model(text)) if _is_model_file(text) else GivenPlan(Path(text).absolute())
    if place.lower().endswith(".json"):
        model = load_model(place)
        with located(place):
            return model.like(name)
    if place.lower().endswith(".py") or re.fullmatch(r"\w+(\.\w+)*", place):
        (code := Code.named(text)).load(_is_policy)  # so that a fault shows before any work is done
        if os.path.isfile(place):
            note_read(Path(place))
        return code
    if text.lower().endswith(_PLAN_SUFFIXES):
        raise SimschedError(f"{text}: there is no such plan file. Check the path.")
    return text


def _is_policy(thing: object) -> bool:
    return callable(thing) or isinstance(thing, Model)


def _is_model_file(path: str) -> bool:
    """A model is JSON, whatever its file is called. A file that cannot be opened is left to `load_model` to report."""
    try:
        with open(path, "rb") as file:
            opening = file.read(_MODEL_OPENING)
    except OSError:
        return True
    return path.lower().endswith(".json") or opening.lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")


def _of_one_style(model: Model) -> Model:
    if len(model.styles) > 1:
        warn(f"the model has {len(model.styles)} styles, and runs in the commonest. Pick one as in model.json:style2.")
    return model
