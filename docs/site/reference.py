"""The pages of docs/reference, made from the docstrings and the command line."""

import importlib
import inspect
import re
import typing
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import griffe
import msgspec
from typer.main import get_command

import simsched
from simsched.cli.main import app
from simsched.core import registry

_API_PAGE = Path(__file__).parents[1] / "api.md"
_NOTICE = "<!-- `mkdocs build` writes this page. Change the docstrings or the flags' help, not this file. -->"
_WIDEST_SIGNATURE = 100


def pages() -> dict[str, str]:
    """Returns the text of each page, by its file name."""
    public = {f"simsched.{name}": getattr(simsched, name) for name in simsched.__all__}
    functions = {name: thing for name, thing in public.items() if inspect.isfunction(thing)}
    classes = {name: thing for name, thing in public.items() if name not in functions} | _listed_names()
    for function in functions.values():
        results = _classes_in(inspect.signature(function).return_annotation)
        classes |= {result.__name__: result for result in results if result not in classes.values()}
    parts = {
        "commands.md": ["# Commands", *_commands()],
        "functions.md": ["# Functions", *(part for item in functions.items() for part in _described(*item))],
        "classes.md": [
            "# Classes",
            "Those without a module are the results that [functions](functions.md) return.",
            *(part for item in classes.items() for part in _described(*item)),
        ],
        "domains.md": ["# Settings and features", *_domains()],
    }
    return {name: "\n\n".join([_NOTICE, *filter(None, blocks)]) + "\n" for name, blocks in parts.items()}


def _listed_names() -> dict[str, object]:
    """Returns what docs/api.md lists in other modules than `simsched`."""
    rows = re.findall(r"^\| `(simsched\.[\w.]+)` \|(.*)\|", _API_PAGE.read_text(encoding="utf-8"), re.MULTILINE)
    return {
        f"{module}.{name}": getattr(importlib.import_module(module), name)
        for module, names in rows
        for name in re.findall(r"`(\w+)`", names)
    }


def _is_ours(thing: object) -> bool:
    return getattr(thing, "__module__", "").startswith("simsched")


def _classes_in(hint: object) -> Iterator[type]:
    if inspect.isclass(hint) and _is_ours(hint):
        yield hint
        yield from sorted(filter(_is_ours, hint.__subclasses__()), key=lambda kind: kind.__name__)
    for part in typing.get_args(hint):
        yield from _classes_in(part)


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(" ".join(cell.replace("|", "\\|").split()) for cell in row) + " |" for row in rows]
    return "\n".join([f"| {' | '.join(headings)} |", "|---" * len(headings) + "|", *lines]) if lines else ""


def _default(value: object) -> str:
    plain = value is None or isinstance(value, bool | int | float | tuple)
    return f'"{value}"' if isinstance(value, str) else repr(value) if plain and "(" not in repr(value)[1:] else "..."


def _signature(name: str, function: typing.Callable[..., object]) -> str:
    words: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = "*" * (one.kind is one.VAR_POSITIONAL) + "**" * (one.kind is one.VAR_KEYWORD)
        if one.name != "self":
            words.append(stars + one.name + ("" if one.default is one.empty else f"={_default(one.default)}"))
    line = f"{name}({', '.join(words)})"
    return line if len(line) <= _WIDEST_SIGNATURE else f"{name}(\n    " + ",\n    ".join(words) + ",\n)"


def _docstring(text: str | None) -> Iterator[str]:
    """Yields a Google-style docstring as blocks of Markdown."""
    for section in griffe.Docstring(text or "").parse(
        "google", warnings=False, returns_multiple_items=False, returns_named_value=False
    ):
        kind, value = section.kind.value, section.value
        if kind == "text":
            yield value
        elif kind in ("parameters", "attributes"):
            heading = "argument" if kind == "parameters" else "attribute"
            yield _table([heading, "meaning"], ((f"`{one.name}`", one.description) for one in value))
        elif kind in ("returns", "yields", "raises"):
            yield f"**{kind.capitalize()}:** " + " ".join(one.description for one in value)
        elif kind == "admonition":
            yield from _example(value.description)
        elif kind == "examples":
            yield from _example("\n\n".join(part for _, part in value))


def _example(text: str) -> Iterator[str]:
    """Yields an example's paragraphs. One that does not read as a sentence is code."""
    yield "**Example:**"
    for paragraph in text.split("\n\n"):
        is_prose = re.fullmatch(r"[A-Z][a-z]* [^=]*[.:]", paragraph.strip())
        yield paragraph.replace("::", ":") if is_prose else f"```python\n{inspect.cleandoc(chr(10) + paragraph)}\n```"


def _described(name: str, thing: typing.Any) -> Iterator[str]:
    yield f"## `{name}`"
    if not inspect.isclass(thing):
        yield f"```python\n{_signature(name, thing)}\n```"
        yield from _docstring(thing.__doc__)
        return
    bases = [base for base in thing.__mro__ if _is_ours(base)]
    is_built_by_users = "." in name and not issubclass(thing, BaseException) and typing.Protocol not in thing.__bases__
    if is_built_by_users:
        yield f"```python\n{_signature(name.rpartition('.')[2], thing)}\n```"
    for base in bases:
        if base is thing or "Attributes:" in (base.__doc__ or ""):
            yield from _docstring(base.__doc__)
    if inspect.isfunction(thing.__init__) and _is_ours(thing.__init__):
        yield from _docstring(thing.__init__.__doc__)
    yield _table(["member", "meaning"], _members(thing, bases))


def _members(thing: type, bases: Sequence[type]) -> Iterator[tuple[str, str]]:
    """Yields each public method and property that has a docstring."""
    fields = {*getattr(thing, "__dataclass_fields__", ()), *getattr(thing, "_fields", ())}
    for name in sorted({name for base in bases for name in vars(base) if not name.startswith("_")} - fields):
        member = inspect.getattr_static(thing, name)
        if not (inspect.isfunction(member) or hasattr(member, "fget") or hasattr(member, "attrname")):
            continue
        if text := inspect.getdoc(member):
            about = re.sub(r"\nExample:.*|\n(Args|Returns|Raises):", "", text, flags=re.DOTALL)
            about = re.sub(r"^ {4}\**(\w+):", r"<br>`\1`:", about, flags=re.MULTILINE)
            yield f"`{_signature(name, member) if inspect.isfunction(member) else name}`", about


def _flag_row(flag: typing.Any) -> tuple[str, str]:
    if flag.param_type_name == "argument":
        name = flag.metavar or flag.name.upper()
    else:
        name = " / ".join([*flag.opts, *flag.secondary_opts]) + (f" {flag.metavar}" if flag.metavar else "")
    has_default = not flag.required and flag.default is not False and flag.default not in (None, "", ())
    notes = "Required." if flag.required else f"Default: `{flag.default}`." if has_default else ""
    return f"`{name}`", f"{flag.help or ''} {notes}"


def _commands() -> Iterator[str]:
    commands = get_command(app).commands
    rows = {name: [_flag_row(one) for one in command.params if not one.hidden] for name, command in commands.items()}
    # The flags of `run` from --column on say how to read tables. They are the same on every command that has them.
    reading = rows["run"][[name.split()[0] for name, _ in rows["run"]].index("`--column") :]
    for name, command in commands.items():
        yield f"## `simsched {name}`"
        yield inspect.cleandoc(command.help or "")
        shares = all(row in rows[name] for row in reading)
        yield _table(["argument or flag", "meaning"], (row for row in rows[name] if not (shares and row in reading)))
        yield "It also takes the [flags for reading tables](#flags-for-reading-tables)." * shares
    yield "## Flags for reading tables"
    yield _table(["flag", "meaning"], reading)


def _domains() -> Iterator[str]:
    yield "`simsched list DOMAIN` prints the same. Give a setting with `--set NAME=VALUE`."
    for name, domain in registry.domains().items():
        if _is_ours(domain.problem_type):
            settings = zip(msgspec.structs.fields(domain.settings_type), _descriptions(domain.settings_type))
            yield f"## `{name}`"
            yield domain.summary
            yield _table(
                ["setting", "default", "meaning"], ((f"`{f.name}`", f"`{f.default}`", text) for f, text in settings)
            )
            yield _table(["feature", "meaning"], ((f"`{f}`", text) for f, text in domain.feature_meanings.items()))


def _descriptions(settings: type[msgspec.Struct]) -> list[str]:
    properties = msgspec.json.schema(settings)["$defs"][settings.__name__]["properties"]
    return [properties[name].get("description", "") for name in settings.__struct_encode_fields__]
