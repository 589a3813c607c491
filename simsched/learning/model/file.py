"""A trained model, and its file."""

from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from simsched.core.errors import SimschedError, located, unknown
from simsched.data.documents import document_text, parse_document, shaped
from simsched.learning.habits.memories import HabitMemory
from simsched.tables.files.text import read_text
from simsched.tables.writing import PathLike, write_atomically

from .acting import EXTRA_INPUTS
from .encoding import Input
from .estimators import Estimator
from .memory import Pairing
from .rankers import Adjusted, Listwise, Naive, Network, Pairwise, Pointwise
from .rules import Rule, Rules, rule_inputs
from .style import Style

FORMAT_VERSION = 3
EVERYONE = ""  # among a model's habits, those of all its demonstrators together


class Training(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    learner: str
    episodes: int
    decisions: int
    waits: int
    simsched: str  # the version


class Person(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    style: int
    decisions: int
    trust: float = 1.0
    leanings: Rule | None = None  # added to their style's scores


class Model(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """What `train` has learned. It is data only, and can be given wherever a policy is wanted.

    Attributes:
        training: How it was trained, and on how many episodes and decisions.
        features: The names of the features that a decision must have.
        inputs: The columns of numbers that its rankers read, each made from one feature.
        styles: Each way of deciding that the demonstrators showed, the commonest first.
        people: The style of each named demonstrator.
        leanings: The small preferences of the one demonstrator whom it stands for, after `like`.
        memory: How often names were paired in the past, such as a product and a machine. These are further features.
        habits: What `optimize --like` needs, for each demonstrator by name and under "" for all together.
    """

    training: Training
    features: tuple[str, ...]
    inputs: tuple[Input, ...]
    styles: tuple[Style, ...]
    people: dict[str, Person] = {}
    leanings: Rule | None = None
    memory: tuple[Pairing, ...] | UnsetType = UNSET
    habits: dict[str, HabitMemory] | UnsetType = UNSET

    def __post_init__(self) -> None:
        count = len(self.inputs)
        if not self.styles or not self.inputs or self.inputs[-1].kind != "feasible":
            raise ValueError("a model needs a style, and its inputs end with the one for feasibility")
        for style in self.styles:
            if (found := style.account.findings) and not len(style.rules) == len(found.effects) == len(found.classics):
                raise ValueError("a style's findings do not match its rules")
        memory = self.memory or ()
        known = {*self.features, *(pairing.feature for pairing in memory)}
        wanted = {one.feature for one in self.inputs[:-1]} | {pairing.column for pairing in memory if pairing.column}
        if not self._inputs_named() <= set(range(count)) or not wanted <= known:
            raise ValueError("the model reads an input or a feature that it does not list")
        if not all(0 <= person.style < len(self.styles) for person in self.people.values()):
            raise ValueError("a demonstrator has a style that the model does not list")

    def __repr__(self) -> str:
        return f"<Model: {self.training.learner}, from {self.training.decisions} decisions>"

    def _inputs_named(self) -> set[int]:
        read = {position for rules in self._all_rules() for position in rule_inputs(rules)}
        read |= {position for style in self.styles for position in _read_by(style, len(self.inputs))}
        return read | {effect.input for style in self.styles for effects in style.effects for effect in effects or ()}

    def _all_rules(self) -> Iterator[Rules]:
        yield from (style.account.stand_in for style in self.styles)
        yield tuple(filter(None, [self.leanings, *(person.leanings for person in self.people.values())]))

    def like(self, who: str) -> "Model":
        """Returns the model of one demonstrator, or of one style.

        Args:
            who: A demonstrator's name, or "style1", "style2" and so on.
        """
        known = {f"style{number + 1}": Person(number, 0) for number in range(len(self.styles))} | self.people
        if who not in known:
            raise unknown("demonstrator or style", who, known)
        style, leanings = known[who].style, known[who].leanings
        owners = [who, *(name for name, person in self.people.items() if person.style == style)]
        owners = [*owners, EVERYONE] if who in self.people or len(self.styles) > 1 else [EVERYONE]
        own = [self.habits[owner] for owner in owners if self.habits and owner in self.habits]
        habits = {EVERYONE: own[0]} if own else UNSET
        return replace(self, styles=(self.styles[style],), people={}, leanings=leanings, habits=habits)

    def save(self, path: PathLike) -> None:
        """Writes the model as JSON.

        Args:
            path: The file to write, such as "model.json".
        """
        with located(path):
            for estimator in _estimators(self):
                estimator.require_loadable()
        write_atomically(path, document_text("model", _least_version(self), msgspec.to_builtins(self)))


def _least_version(model: Model) -> int:
    """Returns the oldest version of the format that can hold the model, so that older releases can read it."""
    if model.memory or model.habits:
        return 3
    rules = [rule for rules in (*model._all_rules(), *(style.rules for style in model.styles)) for rule in rules]
    newer = any(style.account.findings or isinstance(style.ranker, Adjusted) for style in model.styles)
    return 2 if newer or not all(rule.fits_version_1 for rule in rules) else 1


def _read_by(style: Style, count: int) -> set[int]:
    """Returns the inputs that a style names by position. Raises ValueError if its parts do not fit `count` inputs."""
    ranker = style.ranker
    if style.act is not None and style.act.width not in (count, count + len(EXTRA_INPUTS)):
        raise ValueError("f_act does not match the model's inputs")
    if isinstance(ranker, Adjusted):
        _require_base_fits(style, ranker, count)
    if isinstance(ranker, Listwise | Adjusted):
        return ranker.inputs()
    if isinstance(ranker, Network):
        if len(ranker.layers[0]) != count + 1:
            raise ValueError("the network does not match the model's inputs")
        return set()
    width = count
    if isinstance(ranker, Naive):
        width = len(ranker.context) + ranker.slots * (count - len(ranker.context))
    classes = range(ranker.slots if isinstance(ranker, Naive) else 2)
    if ranker.classifier.width != width or not set(ranker.classifier.classes) <= set(classes):
        raise ValueError("f_priority does not match the model's inputs")
    return set(ranker.context) if isinstance(ranker, Naive | Pairwise) else set()


def _require_base_fits(style: Style, ranker: Adjusted, count: int) -> None:
    if not 0 < ranker.base_width <= count:
        raise ValueError("the adjusted ranker does not match the model's inputs")
    base = _read_by(replace(style, ranker=ranker.base, act=None), ranker.base_width) if ranker.base else set()
    if not base <= set(range(ranker.base_width)):
        raise ValueError("the adjusted ranker's base reads an input that it is not given")


def _estimators(model: Model) -> list[Estimator]:
    rankers = (style.ranker.base if isinstance(style.ranker, Adjusted) else style.ranker for style in model.styles)
    parts = [ranker.classifier for ranker in rankers if isinstance(ranker, Naive | Pairwise | Pointwise)]
    return [part for part in (*parts, *(style.act for style in model.styles)) if isinstance(part, Estimator)]


def load_model(path: PathLike) -> Model:
    """Opens a model file of any version. No code in it is run.

    Args:
        path: The file that `train` or `Model.save` wrote.
    """
    with located(path):
        text = read_text(Path(path))
        if not text.lstrip().startswith("{"):
            raise SimschedError("this is not a model file. Give the .json file that `simsched train` wrote.")
        model = shaped(parse_document(text, "model", FORMAT_VERSION), Model)
        for estimator in _estimators(model):
            _ = estimator.live  # unpacks it, so that any fault shows now and names the file
        return model
