"""Versioned JSON files. Each says what it is and which version of its format it follows."""

import json
import re
from collections.abc import Mapping
from typing import Any, TypeVar

import msgspec

from simsched.core.errors import SimschedError, quoted

Shape = TypeVar("Shape")

MAX_NESTING = 32


def parse_document(text: str, kind: str, newest: int) -> dict[str, Any]:
    """Returns the body of a `simsched-<kind>` document, without its format and version."""
    try:
        body = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        raise SimschedError(
            f"line {error.lineno}, column {error.colno}: the JSON is broken or cut short ({error.msg}). "
            f"Correct it there, or write the {kind} again."
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except ValueError as error:
        raise SimschedError(f"the JSON cannot be read ({error}). Write the {kind} again.") from None
    if not isinstance(body, dict) or body.get("format") != f"simsched-{kind}":
        raise SimschedError(f'this is not a {kind} file. One begins with {{"format": "simsched-{kind}", "version": 1.')
    del body["format"]
    version = body.pop("version", None)
    if isinstance(version, bool) or not isinstance(version, int | float):
        raise SimschedError(f'the {kind} has no version number. Give it as a plain number: "version": {newest}.')
    if version not in range(1, newest + 1):
        raise SimschedError(
            f"the {kind} has format version {version!r}, and this simsched reads versions 1 to {newest}. "
            "Upgrade simsched, or correct the version."
        )
    _require_shallow(body)
    return body


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise SimschedError(f"the key {quoted(key)} stands twice in one object. Keep one.")
            seen.add(key)
    return mapping


def _too_deep() -> SimschedError:
    return SimschedError(f"the JSON is nested more than {MAX_NESTING} deep. Check that this is the right file.")


def _require_shallow(body: dict[str, Any]) -> None:
    level: list[Any] = [body]
    for _ in range(MAX_NESTING):
        children = (child for node in level for child in (node.values() if isinstance(node, dict) else node))
        level = [child for child in children if isinstance(child, dict | list)]
    if level:
        raise _too_deep()


def shaped(body: Mapping[str, Any], shape: type[Shape]) -> Shape:
    """Converts a document's body to a msgspec type. A field that does not fit is named in the error."""
    try:
        return msgspec.convert(body, shape)
    except msgspec.ValidationError as error:
        message = str(error).replace("`$.", "`")
        fields = set(re.findall(r"\w+", message.rpartition(" - at ")[2]))
        words = _keywords(msgspec.inspect.type_info(shape), fields) if message.startswith("Invalid enum value") else ()
        remedy = f"Use one of: {', '.join(words)}" if words else "Correct that field"
        raise SimschedError(f"{message}. {remedy}.") from None


def _keywords(kind: msgspec.inspect.Type, fields: set[str]) -> tuple[str, ...]:
    """Returns the words that are allowed in the field that is reached by way of these `fields`."""
    match kind:
        case msgspec.inspect.LiteralType():
            return tuple(map(str, kind.values))
        case msgspec.inspect.StructType():
            named = [field for field in kind.fields if field.encode_name in fields]
            found = [_keywords(field.type, fields - {field.encode_name}) for field in named]
        case msgspec.inspect.CollectionType():
            found = [_keywords(kind.item_type, fields)]
        case msgspec.inspect.DictType():
            found = [_keywords(inner, fields) for inner in (kind.value_type, kind.key_type)]
        case msgspec.inspect.UnionType():
            found = [_keywords(inner, fields) for inner in kind.types]
        case _:
            return ()
    return next(filter(None, found), ())


def document_text(kind: str, version: int, body: Mapping[str, Any]) -> str:
    """Returns JSON with one line for each item of a list, which keeps a problem easy to edit."""
    fields = {"format": f"simsched-{kind}", "version": version, **body}
    return "{\n" + ",\n".join(f"  {_compact(key)}: {_field_text(value)}" for key, value in fields.items()) + "\n}\n"


def _field_text(value: Any) -> str:
    if isinstance(value, list | tuple) and value and not isinstance(value[0], str | int | float):
        return "[\n" + ",\n".join(f"    {_compact(item)}" for item in value) + "\n  ]"
    return _compact(value)


def _compact(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)
