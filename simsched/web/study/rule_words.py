"""A learned rule as a few numbered steps that a supervisor could repeat, in the log's own names and units."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simsched.core.terms import number_text
from simsched.data.handouts import terms_of
from simsched.learning.model.encoding import Input
from simsched.learning.model.file import Model
from simsched.learning.model.findings import Effect
from simsched.learning.model.rules import Condition, Key, Rule, Sum, with_keys
from simsched.logs.problem import Log
from simsched.studies.log.words import flag_words, phrase

_MOST_POINTS = 3  # more than this cannot be weighed in one's head


class Step(NamedTuple):
    text: str
    points: Sequence[str] = ()


class Instruction(NamedTuple):
    when: str  # empty if it always applies
    share: float  # of the choices
    steps: list[Step]


def instructions(model: Model, log: Log) -> list[Instruction]:
    style, speaker = model.styles[0], _Speaker(model.inputs, log)
    return [
        Instruction(" and ".join(map(speaker.fact, _tightest(rule))), rule.share, speaker.steps(rule, effects))
        for rule, effects in zip(map(with_keys, style.rules), style.effects)
    ]


def _tightest(rule: Rule) -> list[Condition]:
    """A later condition on the same side of the same input makes the earlier one needless."""
    return list({(one.input, one.above): one for one in rule.conditions}.values())


class _Speaker:
    def __init__(self, inputs: Sequence[Input], log: Log) -> None:
        self._inputs, self._log = inputs, log
        self._span = terms_of(log).span

    def steps(self, rule: Rule, effects: Sequence[Effect] | None) -> list[Step]:
        """Each of the rule's sort keys is a step, and its weighted sum is the last."""
        steps: list[Step] = []
        lead = "Take"
        for key in rule.keys or ():
            steps.append(Step(f"{lead} {self._key(key)}."))
            lead = "Otherwise take" if key.where and key.by else "If that leaves a choice, take"
        liked = self._likings(rule.terms, effects)
        if len(liked) > 1:
            weigh = "If that leaves a choice, weigh" if steps else "Weigh"
            return [*steps, Step(f"{weigh} these, the most important first. Prefer:", liked)]
        return [*steps, Step(f"{lead} {liked[0] if liked else 'the case that joined the queue first'}.")]

    def fact(self, condition: Condition) -> str:
        """A condition as a clause, such as "the time that the case has waited is above 2 h"."""
        one = self._inputs[condition.input]
        words = phrase(self._log, one.feature)
        if one.kind == "category":
            return f"{words.subject} is {'' if condition.above else 'not '}{one.category or 'blank'}"
        if one.kind == "missing":
            return f"{words.subject} is {'not ' * condition.above}known"
        if one.flag:
            return f"{words.subject} is {int(condition.above)}"
        value = self._value(one, condition.threshold)
        if condition.above != bool(condition.inclusive):
            return f"{words.subject} is {'above' if condition.above else 'below'} {value}"
        return f"{words.subject} is {value} or {'more' if condition.above else 'less'}"

    def _key(self, key: Key) -> str:
        where = (" or " if key.either else " that is also ").join(map(self._meeting, key.where))
        by = ", weighed against ".join(self._likings(key.by, None))
        return f"{where} first, and among those {by}" if where and by else f"{where} first" if where else by

    def _meeting(self, condition: Condition) -> str:
        """The case that meets a condition."""
        one = self._inputs[condition.input]
        return self._extreme(one, condition.above) if one.flag else f"a case for which {self.fact(condition)}"

    def _extreme(self, one: Input, greatest: bool) -> str:
        """The case with the greatest or the least value of an input."""
        words = phrase(self._log, one.feature)
        name = words.subject.removeprefix("the ")
        if one.kind == "category":
            return f"a case whose {name} is {'' if greatest else 'not '}{one.category or 'blank'}"
        if one.kind == "missing":
            return (words.missing or f"a case with no {name}") if greatest else words.present or f"a case with a {name}"
        if one.flag:
            return flag_words(self._log, one.feature, greatest)
        return words.greatest if greatest else words.least

    def _likings(self, terms: Sum, effects: Sequence[Effect] | None) -> list[str]:
        """What a weighted sum favours, the strongest first."""
        return list(dict.fromkeys(self._all_likings(terms, effects)))[:_MOST_POINTS]

    def _all_likings(self, terms: Sum, effects: Sequence[Effect] | None) -> Iterator[str]:
        used = {place for _, term in terms for place in term.inputs}
        for effect in effects or _effects_by_sign(terms):
            one = self._inputs[effect.input]
            if effect.input not in used or one.context or one.kind == "feasible" or effect.favours == "either":
                continue
            if effect.favours in ("greatest", "least"):
                yield self._extreme(one, effect.favours == "greatest")
            else:
                subject = phrase(self._log, one.feature).subject
                yield f"a case for which {subject} is {effect.favours} {self._value(one, effect.point)}"

    def _value(self, one: Input, value: float) -> str:
        return self._span(value) if phrase(self._log, one.feature).is_time else number_text(value)


def _effects_by_sign(terms: Sum) -> Iterator[Effect]:
    """For a sum whose effects were not measured, each term's direction as its weight and shape suggest it."""
    for weight, term in terms:
        for position, place in enumerate(term.inputs):
            falling = term.shape == "shortfall" or (term.shape == "ratio" and position == 1)
            if term.shape == "size":
                yield Effect(place, "far from" if weight > 0 else "near")
            else:
                yield Effect(place, "greatest" if (weight > 0) != falling else "least")
