"""A trained model, and its file."""

from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec.structs import replace

from simsched.core.errors import SimschedError, located, unknown
from simsched.data.documents import document_text, parse_document, shaped
from simsched.tables.files.text import read_text
from simsched.tables.writing import PathLike, write_atomically

from .acting import EXTRA_INPUTS
from .encoding import Input
from .estimators import Estimator
from .rankers import Adjusted, Listwise, Naive, Network, Pairwise, Pointwise
from .rules import Rule, Rules, rule_inputs
from .style import Style

FORMAT_VERSION = 2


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
    """Data only. Use one wherever a policy is wanted."""

    training: Training
    features: tuple[str, ...]
    inputs: tuple[Input, ...]
    styles: tuple[Style, ...]  # the commonest first
    people: dict[str, Person] = {}
    leanings: Rule | None = None  # of the one person whom it stands for

    def __post_init__(self) -> None:
        count = len(self.inputs)
        if not self.styles or not self.inputs or self.inputs[-1].kind != "feasible":
            raise ValueError("a model needs a style, and its inputs end with the one for feasibility")
        read = {position for rules in self._all_rules() for position in rule_inputs(rules)}
        read |= {position for style in self.styles for position in _read_by(style, count)}
        read |= {effect.input for style in self.styles for effects in style.effects for effect in effects or ()}
        for style in self.styles:
            if (found := style.account.findings) and not len(style.rules) == len(found.effects) == len(found.classics):
                raise ValueError("a style's findings do not match its rules")
        if not read <= set(range(count)) or not {one.feature for one in self.inputs[:-1]} <= set(self.features):
            raise ValueError("the model reads an input or a feature that it does not list")
        if not all(0 <= person.style < len(self.styles) for person in self.people.values()):
            raise ValueError("a demonstrator has a style that the model does not list")

    def __repr__(self) -> str:
        return f"<Model: {self.training.learner}, from {self.training.decisions} decisions>"

    def _all_rules(self) -> Iterator[Rules]:
        yield from (style.account.stand_in for style in self.styles)
        yield tuple(filter(None, [self.leanings, *(person.leanings for person in self.people.values())]))

    def like(self, who: str) -> "Model":
        """The model of one demonstrator, or of one style ("style1", "style2", ...)."""
        known = {f"style{number + 1}": Person(number, 0) for number in range(len(self.styles))} | self.people
        if who not in known:
            raise unknown("demonstrator or style", who, known)
        return replace(self, styles=(self.styles[known[who].style],), people={}, leanings=known[who].leanings)

    def save(self, path: PathLike) -> None:
        with located(path):
            for estimator in _estimators(self):
                estimator.require_loadable()
        write_atomically(path, document_text("model", _least_version(self), msgspec.to_builtins(self)))


def _least_version(model: Model) -> int:
    """So that an older simsched reads every file that it can."""
    rules = [rule for rules in (*model._all_rules(), *(style.rules for style in model.styles)) for rule in rules]
    newer = any(style.account.findings or isinstance(style.ranker, Adjusted) for style in model.styles)
    return 2 if newer or not all(rule.fits_version_1 for rule in rules) else 1


def _read_by(style: Style, count: int) -> set[int]:
    ranker = style.ranker
    if style.act is not None and style.act.width not in (count, count + len(EXTRA_INPUTS)):
        raise ValueError("f_act does not match the model's inputs")
    if isinstance(ranker, Adjusted):
        if not 0 < ranker.base_width <= count:
            raise ValueError("the adjusted ranker does not match the model's inputs")
        base = _read_by(replace(style, ranker=ranker.base, act=None), ranker.base_width) if ranker.base else set()
        if not base <= set(range(ranker.base_width)):
            raise ValueError("the adjusted ranker's base reads an input that it is not given")
        return ranker.inputs()
    if isinstance(ranker, Listwise):
        return ranker.inputs()
    if isinstance(ranker, Network):
        if len(ranker.layers[0]) != count + 1:
            raise ValueError("the network does not match the model's inputs")
        return set()
    width = count
    if isinstance(ranker, Naive):
        width = len(ranker.context) + ranker.slots * (count - len(ranker.context))
    if ranker.classifier.width != width or not all(
        0 <= c < getattr(ranker, "slots", 2) for c in ranker.classifier.classes
    ):
        raise ValueError("f_priority does not match the model's inputs")
    return set(ranker.context) if isinstance(ranker, Naive | Pairwise) else set()


def _estimators(model: Model) -> list[Estimator]:
    rankers = (style.ranker.base if isinstance(style.ranker, Adjusted) else style.ranker for style in model.styles)
    parts = [ranker.classifier for ranker in rankers if isinstance(ranker, Naive | Pairwise | Pointwise)]
    return [part for part in (*parts, *(style.act for style in model.styles)) if isinstance(part, Estimator)]


def load_model(path: PathLike) -> Model:
    with located(path):
        text = read_text(Path(path))
        if not text.lstrip().startswith("{"):
            raise SimschedError("this is not a model file. Give the .json file that `simsched train` wrote.")
        model = shaped(parse_document(text, "model", FORMAT_VERSION), Model)
        for estimator in _estimators(model):
            _ = estimator.live  # a fault shows now, with the file's name
        return model
