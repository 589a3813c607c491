"""Our own message, in place of a raw TypeError, when a public function is given a wrong argument."""

import functools
import inspect
import os
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from types import NoneType, UnionType
from typing import ParamSpec, TypeVar, Union, get_args, get_origin

from simsched.core.errors import SimschedError, quoted, unknown

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

# For each annotation that can be checked: what counts as one, and what to call it.
_KINDS: dict[object, tuple[type, str]] = {
    bool: (object, "True or False"),
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
    str: (str, "text"),
    NoneType: (NoneType, "None"),
}


class WrongArgument(SimschedError, TypeError):
    """A wrong argument. It is a TypeError too, so that programs which catch that keep working."""


def explaining(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Returns `function` with a plain message for a misspelt keyword, a missing argument or one of the wrong type.

    The arguments are examined only after a call has failed, so no call that works is ever refused.
    """

    @functools.wraps(function)
    def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        try:
            return function(*args, **kwargs)
        except (TypeError, AttributeError, ValueError) as error:
            if isinstance(error, SimschedError) or not (fault := _fault(function, args, kwargs)):
                raise
            raise WrongArgument(f"{function.__name__}: {fault}") from None

    call.__module__ = "simsched"  # where pickle will find this very object
    return call


def _fault(function: Callable[..., object], args: tuple[object, ...], kwargs: Mapping[str, object]) -> str:
    signature = inspect.signature(function)
    parameters = signature.parameters
    if not any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        for name in kwargs.keys() - parameters.keys():
            hint = f"; a domain's setting goes in settings={{{name!r}: ...}}" if "settings" in parameters else ""
            return str(unknown("argument", name, parameters, hint))
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError as error:
        return f"{error}. See help(simsched.{function.__name__})."
    for name, value in given.items():
        if parameters[name].kind in (inspect.Parameter.VAR_KEYWORD, inspect.Parameter.VAR_POSITIONAL):
            continue
        if wanted := _wanted(parameters[name].annotation, value):
            return f"{name} is {quoted(value)}, of type {type(value).__name__}. Give {wanted}."
    return ""


def _wanted(annotation: object, value: object) -> str:
    """Says in words what the annotation asks for, if `value` clearly is not that."""
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    kinds = [_kind(member) for member in members]
    if any(kind is None or isinstance(value, kind[0]) for kind in kinds):
        return ""
    return " or ".join(dict.fromkeys(kind[1] for kind in kinds if kind))


def _kind(annotation: object) -> tuple[type, str] | None:
    """Returns None for an annotation that cannot be checked, such as a protocol."""
    kind = get_origin(annotation) or annotation
    if not isinstance(kind, type):
        return None
    if kind in _KINDS:
        return _KINDS[kind]
    for general, words in ((os.PathLike, "a path"), (Mapping, "a dict")):
        if issubclass(kind, general):
            return general, words
    if kind is Callable:
        return kind, "a function"
    if kind.__module__ in ("builtins", "collections.abc") and issubclass(kind, Iterable):
        return Iterable, "a list"
    if kind.__module__.startswith("simsched.") and not vars(kind).get("_is_protocol"):
        return kind, f"a {kind.__name__}"
    return None
