"""What a model does, in words."""

import textwrap
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, Any

from msgspec.structs import astuple

from simsched.core.errors import listing
from simsched.learning.habits.memories import habits_in_words
from simsched.learning.model.file import EVERYONE, Model
from simsched.learning.model.findings import Classic
from simsched.learning.model.rules import with_keys
from simsched.learning.model.style import Style
from simsched.tables.html_summary import html_summary

from . import wording
from .classics import IN_EFFECT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PEOPLE_TOLD = 12
_ROUNDS_TO_NOTHING = 0.005  # a share below this would be printed as 0%
_LINE_WIDTH = 110


@dataclass(frozen=True)
class ClassicText:
    name: str
    rule: str
    share: float  # of the picks that agree with it

    def __str__(self) -> str:
        lead = "In effect this is" if self.share >= IN_EFFECT else "The nearest classic is"
        return f"{lead} {self.name}: {self.rule} makes {_percent(self.share)} of these picks."


@dataclass(frozen=True)
class MissText:
    kind: str  # noise or misfit
    episode: str
    decision: str
    chosen: str  # empty for a wait
    favourite: str  # what the rules would have taken
    features: dict[str, tuple[str, str]]

    def __str__(self) -> str:
        place = f"episode {self.episode}, " * bool(self.episode) + f"decision {self.decision}"
        did = f"took {self.chosen}, not" if self.chosen else "waited, and did not take"
        values = (f"{name} {a} against {b}" if self.chosen else f"{name} {b}" for name, (a, b) in self.features.items())
        return f"{place}: {did} {self.favourite}" + f" ({'; '.join(values)})" * bool(self.features)


@dataclass(frozen=True)
class RuleText:
    when: str  # empty for always
    then: str
    formula: str
    share: float
    classic: ClassicText | None = None


@dataclass(frozen=True)
class StyleText:
    name: str
    share: float
    demonstrators: list[str]
    rules: list[RuleText]
    waiting: str
    complete: bool  # whether the rules are the whole ranker
    fidelity: float
    noise: float  # the share of the choices that are drawn at random from all the candidates
    importance: dict[str, float]
    anomalies: dict[str, float]
    notes: list[str]
    classic: ClassicText | None = None
    agreement: float | None = None  # the share of the demonstrator's choices that the rules make, if measured
    misfit: float | None = None  # the share that they miss for other reasons than noise, if measured
    misses: list[MissText] = field(default_factory=list)

    def remarks(self) -> list[str]:
        """Returns the sentences that follow the rules."""
        lines = [str(self.classic)] if self.classic else []
        lines += [*self.notes, self.waiting]
        if self.complete:
            lines.append("These rules are the whole ranking.")
        else:
            lines.append(f"These rules summarise a more complex model. They make {self.fidelity:.0%} of its picks.")
        if matters := [f"{name} {share:.0%}" for name, share in self.importance.items() if share >= _ROUNDS_TO_NOTHING]:
            lines.append(f"Picks that change when a feature is shuffled: {listing(matters, 8)}.")
        lines += [f"{name.replace('_', ' ').capitalize()}: {share:.1%}." for name, share in self.anomalies.items()]
        return lines + self._of_misses()

    def _of_misses(self) -> list[str]:
        if self.agreement is None or self.misfit is None:
            untold = f"About {self.noise:.0%} of the choices are noise or misfit. Train again to tell which."
            return [untold] if self.complete else []
        lines = ["", f"The rules make {_percent(self.agreement)} of the choices that they were learned from."]
        if self.agreement == 1:
            return lines
        lost = round(100 - 100 * self.agreement) - round(100 * self.misfit)
        noise = f"about {self.noise:.0%} of the choices look like picks at random among all the candidates."
        noise += f" Some of those agree by luck, and {lost}% miss." if 0 < lost < round(100 * self.noise) else ""
        misfit = f"{self.misfit:.0%} miss by a pattern that these rules cannot say, or for reasons outside the table."
        misfit = misfit if self.misfit > _ROUNDS_TO_NOTHING else "none found."
        for kind, verdict in {"noise": noise, "misfit": misfit}.items():
            lines += [f"{kind.capitalize()}: {verdict}", *(f"  {miss}" for miss in self.misses if miss.kind == kind)]
        return lines


@dataclass(frozen=True, repr=False)
class Explanation:
    """What a model does, in words. Print it, or show it in a notebook.

    Attributes:
        learner: The name of the learner that made the model.
        episodes: How many episodes it learned from.
        decisions: How many decisions it learned from.
        styles: For each way of deciding, its rules, how faithful they are, and which features matter.
        shared: What all of several styles favour.
        leanings: By demonstrator, what they favour more than their style does.
        habits: The habits by name that the model holds for `optimize --like`, as sentences with their support.
    """

    learner: str
    episodes: int
    decisions: int
    styles: list[StyleText]
    shared: list[str]
    leanings: dict[str, str]
    habits: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """Returns what `explain --json` prints."""
        return asdict(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws how much each feature matters, and returns the axes.

        Args:
            ax: Matplotlib axes to draw on. By default a new figure is made.
        """
        from simsched.plots.importance import draw_importance

        return draw_importance({style.name: style.importance for style in self.styles}, ax)

    @property
    def _source(self) -> str:
        return f"Learned by {self.learner} from {self.decisions:,} decisions in {self.episodes:,} episodes."

    def _repr_html_(self) -> str:
        parts: list[Any] = [f"All favour {wording.joined(self.shared)}." if self.shared else ""]
        for style in self.styles:
            if len(self.styles) > 1:
                parts.append(f"{style.name}, {style.share:.0%} of the decisions: {listing(style.demonstrators)}")
            rules = [(rule.when or "always", f"{rule.share:.0%}", rule.then, rule.formula) for rule in style.rules]
            parts += [[("when", "share", "then", "formula"), *rules], *style.remarks()]
        parts += [[("habit",), *((habit,) for habit in self.habits)]] if self.habits else []
        return html_summary(self._source, *parts, [("demonstrator", "leans a little to"), *self.leanings.items()])

    def __repr__(self) -> str:
        lines = [self._source]
        if len(self.styles) > 1:
            shared = f"All favour {wording.joined(self.shared)}." if self.shared else "They share no preference."
            lines.append(f"The demonstrators have {len(self.styles)} styles. {shared}")
        for style in self.styles:
            if len(self.styles) > 1:
                lines += ["", f"== {style.name}, {style.share:.0%} of the decisions: {listing(style.demonstrators)}"]
            lines += _style_lines(style)
        if self.leanings:
            lines += ["", "Beyond that, each leans a little:"]
            lines += [f"  {name} to {liking}" for name, liking in list(self.leanings.items())[:_MOST_PEOPLE_TOLD]]
            lines += [f"  and {more} more"] if (more := len(self.leanings) - _MOST_PEOPLE_TOLD) > 0 else []
        if self.habits:
            lines += ["", "Habits by name:", *(f"  {habit}" for habit in self.habits)]
        hanging = (textwrap.fill(line, _LINE_WIDTH, subsequent_indent="    " * line.startswith(" ")) for line in lines)
        return "\n".join(hanging)


def _style_lines(style: StyleText) -> list[str]:
    lines = []
    for rule in style.rules:
        lines += ["", f"When {rule.when} ({rule.share:.0%} of its choices):" if rule.when else "Always:"]
        classic = rule.classic if len(style.rules) > 1 and rule.classic and rule.classic.share >= IN_EFFECT else ""
        lines += [f"  {text}" for text in (rule.then, rule.formula, classic) if text]
    return [*lines, "", *style.remarks()]


def _percent(share: float) -> str:
    """Gives a decimal just below 1, so that 100% is printed only for all."""
    return f"{share:.1%}" if 0.99 < share < 1 else f"{share:.0%}"


def explain(model: Model) -> Explanation:
    likings = [list(_likings(style, model.inputs)) for style in model.styles]
    shared = [liking for liking in dict.fromkeys(likings[0]) if all(liking in others for others in likings)]
    return Explanation(
        model.training.learner,
        model.training.episodes,
        model.training.decisions,
        [_style_text(model, number) for number in range(len(model.styles))],
        shared if len(model.styles) > 1 else [],
        {
            name: wording.liking_text(*person.leanings.terms[0], model.inputs)
            for name, person in model.people.items()
            if person.leanings and person.leanings.terms
        },
        habits_in_words(model.habits[EVERYONE]) if model.habits and EVERYONE in model.habits else [],
    )


def _likings(style: Style, inputs: wording.Inputs) -> Iterator[str]:
    for rule, effects in zip(map(with_keys, style.rules), style.effects):
        yield from (text.removesuffix(" first") for text, _ in wording.key_texts(rule.keys or (), inputs))
        yield from wording.likings(rule.terms, inputs, effects)


def _classic_text(classic: Classic | None) -> ClassicText | None:
    return ClassicText(*astuple(classic)) if classic else None


def _style_text(model: Model, number: int) -> StyleText:
    style, inputs = model.styles[number], model.inputs
    findings = style.account.findings or None
    misses, classics = findings and findings.misses, findings.classics if findings else [None] * len(style.rules)
    texts = []
    for rule, effects, classic in zip(style.rules, style.effects, classics):
        when, (then, formula) = wording.when_text(rule.conditions, inputs), wording.rule_lines(rule, inputs, effects)
        texts.append(RuleText(when, then, formula, rule.share, _classic_text(classic)))
    return StyleText(
        f"style{number + 1}",
        style.share,
        [name for name, person in model.people.items() if person.style == number],
        texts,
        wording.waiting_text(style, inputs),
        style.complete,
        style.account.fidelity,
        misses.noise if misses else style.noise,
        style.account.importance,
        style.account.anomalies,
        wording.gap_texts(style.rules, inputs),
        _classic_text(findings.classic if findings else None),
        misses.agreement if misses else None,
        misses.misfit if misses else None,
        [MissText(*astuple(miss)) for miss in misses.examples] if misses else [],
    )
