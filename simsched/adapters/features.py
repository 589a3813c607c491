"""The features of a queue's decisions, which cost nothing until they are read."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from numbers import Real
from typing import Any, Protocol

import numpy as np

from simsched.core.answers import describe_failure
from simsched.core.decision import Action
from simsched.core.errors import SimschedError, listing, quoted
from simsched.core.features import Feature
from simsched.data.demonstrations.reader import ALIASES as RESERVED

Describe = Callable[..., Mapping[str, Any]] | None  # a user's function for features or for context


class Claim(Protocol):
    """What waits in a queue: a request, or an item in a store."""

    number: int  # counts the queue's arrivals from 1
    place: Any  # the key by which SimPy would order the queue
    time: float  # when it arrived
    item: Any
    given: Mapping[str, Any]  # the features that came with it as keywords
    gone: bool  # whether it has stopped waiting
    agent: str  # in a pool, the server that would take it

    @property
    def subject(self) -> Any:
        """What the user's `features` function is called with."""


class View(Sequence[Action]):
    """A queue at a moment of choice. As a sequence, it is the decision's actions."""

    def __init__(
        self,
        noun: str,
        claims: Sequence[Claim],
        now: float,
        state: Mapping[str, Any],
        features: Describe,
        context: Describe,
    ) -> None:
        self.noun, self.claims, self.now, self.state = noun, claims, now, state
        self._features, self._context = features, context
        self.read: set[str] = set()  # the features that the policy has asked for

    def __len__(self) -> int:
        return len(self.claims)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[place] for place in range(len(self))[index]]
        claim = self.claims[index]
        return Action(f"{self.noun} {claim.number}", claim.agent)

    @cached_property
    def rows(self) -> list[Mapping[str, Any]]:
        return [described(self._features, "features", claim.subject) for claim in self.claims]

    @cached_property
    def situation(self) -> Mapping[str, Any]:
        return {**self.state, **described(self._context, "context")}

    def freeze(self) -> None:
        """Works out every feature now, because the policy has kept the decision and may read it later."""
        self.claims = list(self.claims)
        _ = self.rows, self.situation


class Layout:
    """A queue's features by name, as its first decision shows them."""

    def __init__(self, first: View) -> None:
        self.described, self._situation = dict.fromkeys(first.rows[0]), dict.fromkeys(first.situation)
        self.features = {"waited": Feature("", _waited)}
        self.features |= {name: Feature("", partial(_keyword, name)) for name in first.claims[0].given}
        self.features |= {name: Feature("", partial(self._from_rows, name)) for name in self.described}
        self.context = {name: Feature("", partial(self._from_situation, name)) for name in self._situation}
        names = [*self.features, *self.context]
        if clashing := [name for name in names if name in RESERVED or names.count(name) > 1]:
            raise SimschedError(f"the feature name {quoted(clashing[0])} is already in use. Choose another.")

    def _from_rows(self, name: str, view: View) -> np.ndarray:
        view.read.add(name)
        for row in view.rows:
            require_same_names(row, self.described, f"{view.noun}s")
        return _column(name, [row[name] for row in view.rows])

    def _from_situation(self, name: str, view: View) -> Any:
        require_same_names(view.situation, self._situation, "contexts")
        return _column(name, [view.situation[name]])[0]


def require_same_names(found: Mapping[str, Any], usual: Mapping[str, Any], what: str) -> None:
    if found.keys() != usual.keys():
        odd = listing(sorted(found.keys() ^ usual.keys()))
        raise SimschedError(f"only some {what} have {odd}. Give None where one is missing.")


def _waited(view: View) -> np.ndarray:
    return view.now - np.array([claim.time for claim in view.claims], float)


def _keyword(name: str, view: View) -> np.ndarray:
    view.read.add(name)
    return _column(name, [claim.given[name] for claim in view.claims])


def described(function: Describe, role: str, *arguments: Any) -> Mapping[str, Any]:
    """Calls the user's function for features or for context, and checks what it returns."""
    try:
        found = {} if function is None else function(*arguments)
    except Exception as error:
        raise SimschedError(f"the {role} function raised {describe_failure(error)}. Correct it.") from error
    if not isinstance(found, Mapping):
        raise SimschedError(f"the {role} function returned {quoted(found)}. Return a dict such as {{'size': 3}}.")
    return found


def _column(name: str, values: list[Any]) -> np.ndarray:
    kinds = set(map(type, values)) - {type(None)}
    if all(issubclass(kind, Real | np.bool_) for kind in kinds):
        return np.array(values, float)
    if all(issubclass(kind, str) for kind in kinds):
        return np.array([value or "" for value in values], str)
    known = (quoted(value) for value in values if value is not None)
    raise SimschedError(f"feature {name} holds {listing(known, 3)}. Give numbers only, or text only.")
