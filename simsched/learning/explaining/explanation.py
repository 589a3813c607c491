"""What a model does, in words."""

import textwrap
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from simsched.core.errors import listing
from simsched.learning.model.file import Model
from simsched.learning.model.rankers import Listwise
from simsched.learning.model.rules import Rules
from simsched.learning.model.style import Style
from simsched.tables.html_summary import html_summary

from . import wording

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PEOPLE_TOLD = 12


@dataclass(frozen=True)
class RuleText:
    when: str  # empty for always
    then: str
    formula: str
    share: float


@dataclass(frozen=True)
class StyleText:
    name: str
    share: float
    demonstrators: list[str]
    rules: list[RuleText]
    waiting: str
    complete: bool  # whether the rules are the whole ranker
    fidelity: float
    noise: float
    importance: dict[str, float]
    anomalies: dict[str, float]
    notes: list[str]


@dataclass(frozen=True, repr=False)
class Explanation:
    learner: str
    episodes: int
    decisions: int
    styles: list[StyleText]
    shared: list[str]  # what all of several styles favour
    leanings: dict[str, str]  # what each demonstrator favours more than their style does

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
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
            parts += [[("when", "share", "then", "formula"), *rules], *_remarks(style)]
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
        hanging = (textwrap.fill(line, 110, subsequent_indent="    " * line.startswith(" ")) for line in lines)
        return "\n".join(hanging)


def _style_lines(style: StyleText) -> list[str]:
    lines = []
    for rule in style.rules:
        lines += ["", f"When {rule.when} ({rule.share:.0%} of its choices):" if rule.when else "Always:"]
        lines += [f"  {text}" for text in (rule.then, rule.formula) if text]
    return [*lines, "", *_remarks(style)]


def _remarks(style: StyleText) -> list[str]:
    lines = [*style.notes, style.waiting]
    if style.complete:
        lines.append(f"These rules are the whole ranking. About {style.noise:.0%} of the choices look like noise.")
    else:
        lines.append(f"These rules summarise a more complex model. They make {style.fidelity:.0%} of its picks.")
    if matters := [f"{name} {share:.0%}" for name, share in style.importance.items() if share >= 0.005]:
        lines.append(f"Picks that change when a feature is shuffled: {listing(matters, 8)}.")
    return lines + [f"{name.replace('_', ' ').capitalize()}: {share:.1%}." for name, share in style.anomalies.items()]


def explain(model: Model) -> Explanation:
    likings = [
        [wording.liking_text(*term, model.inputs) for rule in _rules(style) for term in rule.terms]
        for style in model.styles
    ]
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
    )


def _rules(style: Style) -> Rules:
    return style.ranker.rules if isinstance(style.ranker, Listwise) else style.account.stand_in


def _style_text(model: Model, number: int) -> StyleText:
    style, inputs = model.styles[number], model.inputs
    texts = []
    for rule in _rules(style):
        then, *formula = wording.rule_lines(rule, inputs)
        texts.append(RuleText(wording.when_text(rule, inputs), then, "".join(formula), rule.share))
    cuts = (c for rule in _rules(style) for c in rule.conditions if c.nearest != c.threshold)
    lines = list(dict.fromkeys(f"{inputs[c.input].label} {c.threshold:g}" for c in cuts if not inputs[c.input].flag))
    return StyleText(
        f"style{number + 1}",
        style.share,
        [name for name, person in model.people.items() if person.style == number],
        texts,
        wording.waiting_text(style, inputs),
        isinstance(style.ranker, Listwise) and style.ranker.forest is None,
        style.account.fidelity,
        style.noise,
        style.account.importance,
        style.account.anomalies,
        [f"Between the values that it saw, it draws the line at {wording.joined(lines)}."] if lines else [],
    )
