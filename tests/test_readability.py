"""What CI holds the source to, so that a newcomer can read it."""

import importlib
import inspect
import re
import typing
from contextlib import suppress
from pathlib import Path

from radon.complexity import cc_visit
from radon.visitors import Function

import simsched

ROOT = Path(__file__).parents[1]
MOST_COMPLEXITY, MOST_EXCEPTIONS = 20, 10


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("simsched")


def classes_in(hint):
    if inspect.isclass(hint) and is_ours(hint):
        yield hint
        yield from filter(is_ours, hint.__subclasses__())
    for part in typing.get_args(hint):
        yield from classes_in(part)


def public_things():
    """The functions and classes that docs/api.md lists, and the classes of the results that those functions give."""
    things = [getattr(simsched, name) for name in simsched.__all__]
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for module, names in re.findall(r"^\| `(simsched\.[\w.]+)` \|(.*)\|", page, re.MULTILINE):
        things += (getattr(importlib.import_module(module), name) for name in re.findall(r"`(\w+)`", names))
    for function in [thing for thing in things if inspect.isfunction(thing)]:
        things += classes_in(inspect.signature(function).return_annotation)
    return list(dict.fromkeys(things))


def unexplained(function, docstrings):
    """An argument is explained by a line of its own that begins with its name, as in Google style."""
    entries = re.findall(r"^\s+\*{0,2}(\w+)(?: \(.*?\))?: \S", "\n".join(filter(None, docstrings)), re.MULTILINE)
    with suppress(ValueError):  # an exception has no signature
        names = inspect.signature(function).parameters
        return [name for name in names if name not in {*entries, "self", "cls"} and not name.startswith("_")]
    return []


def unexplained_in(thing):
    if not inspect.isclass(thing):
        return [f"{thing.__module__}.{thing.__name__}({name})" for name in unexplained(thing, [thing.__doc__])]
    where, bases = f"{thing.__module__}.{thing.__name__}", [base for base in thing.__mro__ if is_ours(base)]
    about_fields = [text for base in bases for text in (base.__doc__, base.__init__.__doc__)]
    is_protocol = typing.Protocol in thing.__bases__
    found = [] if is_protocol else [f"{where}({name})" for name in unexplained(thing, about_fields)]
    for name, method in inspect.getmembers(thing, inspect.isroutine):
        is_field = name in getattr(thing, "__dataclass_fields__", ())  # whose default may be a function
        if not name.startswith("_") and not is_field and is_ours(method):
            found += (f"{where}.{name}({argument})" for argument in unexplained(method, [inspect.getdoc(method)]))
    return found


def test_help_explains_every_public_argument():
    things = public_things()
    assert len(things) > len(simsched.__all__)
    assert [argument for thing in things for argument in unexplained_in(thing)] == []


def test_an_argument_that_is_only_mentioned_does_not_count_as_explained():
    def example(problem, seed):
        """Runs `problem` with a `seed`.

        Args:
            problem: What to run.
        """

    assert unexplained(example, [example.__doc__]) == ["seed"]


def functions_in(blocks):
    for block in blocks:
        if isinstance(block, Function):
            yield block
            yield from functions_in(block.closures)


def test_few_functions_are_tangled():
    paths = [path for top in ("simsched", "domains", "policies") for path in (ROOT / top).rglob("*.py")]
    functions = [(path, one) for path in paths for one in functions_in(cc_visit(path.read_text(encoding="utf-8")))]
    tangled = [f"{path.name}:{one.name}" for path, one in functions if one.complexity > MOST_COMPLEXITY]
    assert functions
    assert len(tangled) <= MOST_EXCEPTIONS, tangled
