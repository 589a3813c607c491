"""KEY=VALUE settings, checked against the struct that a domain declares."""

import math
from collections.abc import Mapping
from typing import NamedTuple, TypeVar, get_args

import msgspec
import numpy as np

from simsched.core.errors import SimschedError, quoted, unknown

Settings = TypeVar("Settings", bound=msgspec.Struct)

_TRUTH = {"yes": True, "on": True, "true": True, "no": False, "off": False, "false": False}


class Setting(NamedTuple):
    """One setting, as `simsched list` shows it."""

    name: str
    default: object
    meaning: str


def describe(settings_type: type[msgspec.Struct]) -> list[Setting]:
    """Returns each setting with its default and its meaning."""
    return [Setting(field.name, field.default, _meaning(field.type)) for field in msgspec.structs.fields(settings_type)]


def _meaning(annotation: object) -> str:
    notes = (extra.description for extra in get_args(annotation) if isinstance(extra, msgspec.Meta))
    return next((note for note in notes if note), "")


def parse(settings_type: type[Settings], given: Mapping[str, object]) -> Settings:
    """Returns the settings that were given, which may be text, with defaults for the rest."""
    fields = {field.name: field for field in msgspec.structs.fields(settings_type)}
    values = {}
    for name, value in given.items():
        if name not in fields:
            raise unknown("setting", name, fields)
        typed = _TRUTH.get(value.lower(), value.lower()) if isinstance(value, str) else value
        try:
            values[name] = msgspec.convert(
                typed.item() if isinstance(typed, np.generic) else typed, fields[name].type, strict=False
            )
            if isinstance(values[name], float) and not math.isfinite(values[name]):
                raise msgspec.ValidationError("Expected a finite number")
        except msgspec.ValidationError as error:
            meaning = _meaning(fields[name].type)
            hint = f" This setting is {meaning}." if meaning else ""
            raise SimschedError(f"setting {name} cannot be {quoted(value)}. {error}.{hint}") from None
    return settings_type(**values)
