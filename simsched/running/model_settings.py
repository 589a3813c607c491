"""Settings as keywords for a user's own model."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from simsched.core.errors import SimschedError, quoted, unknown

from .policies import NamedPolicy

_TRUTH = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}


@dataclass(frozen=True)
class ModelFunction(NamedPolicy):
    """The function that runs a user's model, with its settings and warm-up. It is found and imported as a policy is."""

    settings: Mapping[str, object] = field(default_factory=dict)
    warm_up: float | None = None

    def resolved(self, domain: str) -> Any:
        return partial(super().resolved(domain), **self.settings)

    def identity(self) -> object:
        code = super().identity()
        found = (code, self._digest(sorted(self.settings.items()))) if self.settings else code
        return found if self.warm_up is None else (found, "warm-up", self.warm_up)


def with_settings(function: NamedPolicy, given: Mapping[str, object]) -> ModelFunction:
    """Returns the model with the settings as its keywords. It refuses a setting that the function does not take."""
    keywords = _keywords(function.resolved(""), given) if given else {}
    warm_up = function.warm_up if isinstance(function, ModelFunction) else None
    return ModelFunction(function.label, function.given, keywords, warm_up)


def _keywords(function: Callable[..., Any], given: Mapping[str, object]) -> dict[str, object]:
    parameters = list(inspect.signature(function).parameters.values())
    known = {one.name: one for one in parameters[2:] if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)}
    takes_any = any(one.kind is one.VAR_KEYWORD for one in parameters)
    for name in given:
        if not known and not takes_any:
            raise SimschedError(
                f"the model takes no settings. Give its function a keyword, as in (policy, seed, {name}=1)."
            )
        if name not in known and not takes_any:
            raise unknown("setting", name, known)
    return {
        name: _typed(name, value, known.get(name)) if isinstance(value, str) else value for name, value in given.items()
    }


def _typed(name: str, text: str, parameter: inspect.Parameter | None) -> object:
    """Reads a setting's text as a string, a Boolean or a number, as the keyword's annotation or default says."""
    hints = (parameter.annotation, type(parameter.default)) if parameter else ()
    kind = next((kind for hint in hints for kind in (str, bool, int, float) if hint in (kind, kind.__name__)), None)
    value = plain_value(text)
    if kind is str:
        return text
    if kind is bool:
        if not isinstance(truth := _TRUTH.get(text.lower(), value), int) or truth not in (0, 1):
            raise SimschedError(f"setting {name} cannot be {quoted(text)}. Give true or false.")
        return bool(truth)
    if kind is not None and isinstance(value, str | bool):
        raise SimschedError(f"setting {name} cannot be {quoted(text)}. Give a number.")
    return value


def plain_value(given: object) -> object:
    """Returns the number or Boolean that a text spells. Anything else is returned as it is."""
    if not isinstance(given, str):
        return given
    if any(map(str.isdigit, given)):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(given)
    return {"true": True, "false": False}.get(given.lower(), given)
