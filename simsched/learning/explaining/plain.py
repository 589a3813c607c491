"""A model's rules as a few short steps that a supervisor can repeat: with units, and with no formula."""

import re
from typing import NamedTuple

from simsched.core.terms import Terms
from simsched.learning.model.file import Model
from simsched.learning.model.findings import Effect
from simsched.learning.model.rules import Condition, Key, Rule, Sum, with_keys

from .wording import Effects, Inputs, joined

_MOST_STEPS = 3
_MOST_WEIGHED = 2  # of a weighted sum's inputs, the strongest
_NO_UNITS = Terms()

# For the features that simsched derives: the work with the least of it, and with the greatest. Of a flag, those are
# the work without it and with it. The pattern's group is the name of one of the user's columns.
_ENDS = {
    r"waited": ("the work that came last", "the work that has waited longest"),
    r"deadline|time_to_due": ("the work that is due first", "the work that is due last"),
    r"duration": ("the shortest work", "the longest work"),
    r"age|time_in_shop": ("the newest case", "the oldest case"),
    r"same case": ("another case than the last", "the case that was just worked on"),
    r"worker's same case": ("another case than the worker's last", "the case that the worker just had"),
    r"same (.+)": ("work with another {} than the last", "work with the same {} as the last"),
    r"worker's same (.+)": (
        "work with another {} than the worker's last",
        "work with the same {} as the worker's last",
    ),
    r"since same (.+)": ("the {} that was worked on most recently", "the {} that was worked on longest ago"),
    r"since worker's same (.+)": ("the {} that the worker had most recently", "the {} that the worker had longest ago"),
    r"worker's share of (.+)": ("the {} that the worker has had least", "the {} that the worker has had most"),
    r"favoured by (.+)": ("work whose {} is usually passed over", "work whose {} is usually picked early"),
    r"usual place for (.+)": ("work whose {} usually goes elsewhere", "work whose {} usually goes here"),
    r"usual next stop.*": ("a stop that seldom comes next", "the stop that usually comes next"),
    r"usual vehicle.*": ("a stop that this vehicle seldom serves", "a stop that this vehicle usually serves"),
    r"usual next (.+)": ("the {} that seldom comes next", "the {} that usually comes next"),
}
# The work for which such a feature has a value, and that for which it is missing.
_KNOWN_OR_MISSING = {
    r"since same (.+)": ("work whose {} has been here before", "work whose {} is new here"),
    r"since worker's same (.+)": ("work whose {} the worker has had before", "work whose {} is new to the worker"),
}


class PlainRule(NamedTuple):
    when: str  # as a clause, or empty for always
    steps: list[str]  # sentences, each of which settles the ties that the one before leaves
    share: float  # of the decisions


def plain_rules(model: Model, say: Terms = _NO_UNITS) -> list[PlainRule]:
    """Returns the main points of the commonest style's rules, the commonest rule first. `explain` has them in full."""
    style, words = model.styles[0], _Words(model.inputs, say)
    rules = (words.rule(with_keys(rule), effects) for rule, effects in zip(style.rules, style.effects))
    return sorted(rules, key=lambda rule: -rule.share)


def _phrase(table: dict[str, tuple[str, str]], feature: str, second: bool) -> str | None:
    for pattern, phrases in table.items():
        if found := re.fullmatch(pattern, feature):
            return phrases[second].format(*(name.replace("_", " ") for name in found.groups()))
    return None


class _Words(NamedTuple):
    inputs: Inputs
    say: Terms

    def rule(self, rule: Rule, effects: Effects) -> PlainRule:
        picks = [self.key(key) for key in rule.keys or ()]
        picks += [", with an eye on ".join(liked)] if (liked := self.liked(rule.terms, effects)) else []
        leads = ("First take", "Then", "After that,")
        steps = [f"{lead} {pick}." for lead, pick in zip(leads, list(dict.fromkeys(filter(None, picks)))[:_MOST_STEPS])]
        when = joined([self.clause(condition) for condition in rule.conditions])
        return PlainRule(when, steps or ["No order stands out."], rule.share)

    def key(self, key: Key) -> str:
        which = joined([self.work(condition) for condition in key.where], "or" if key.either else "that is also")
        order = joined(self.liked(key.by, None))
        return f"{which}, beginning with {order}" if which and order else which or order

    def liked(self, terms: Sum, effects: Effects) -> list[str]:
        """Returns what a sum favours most. An input that can count either way is no use to a person, and is skipped."""
        if effects is None:
            alone = ((weight, term) for weight, term in terms if len(term.inputs) == 1 and term.shape != "size")
            effects = [
                Effect(term.inputs[0], "greatest" if (weight > 0) != (term.shape == "shortfall") else "least")
                for weight, term in alone
            ]
        clear = (one for one in effects if one.favours in ("least", "greatest") and one.input < len(self.inputs) - 1)
        return list(dict.fromkeys(self.end(one.input, one.favours == "greatest") for one in clear))[:_MOST_WEIGHED]

    def end(self, position: int, greatest: bool) -> str:
        one = self.inputs[position]
        if one.flag:
            return self.work(Condition(position, 0.5, greatest, 0.5))
        extreme = "greatest" if greatest else "least"
        return _phrase(_ENDS, one.feature, greatest) or f"the work with the {extreme} {self.say.label(one.feature)}"

    def work(self, condition: Condition) -> str:
        """Names the work that meets a condition."""
        one, above = self.inputs[condition.input], condition.above
        if one.kind == "feasible":
            return "work that can start now" if above else "work that cannot start yet"
        if one.kind == "missing" and (phrase := _phrase(_KNOWN_OR_MISSING, one.feature, above)):
            return phrase
        amount = None if one.flag else self.say.feature(one.feature, condition.threshold)
        if one.kind == "number" and (phrase := _phrase(_ENDS, one.feature, above)):
            if one.feature == "waited" and amount:
                return f"work that has waited {'more' if above else 'less'} than {amount}"
            return f"{phrase} ({'over' if above else 'under'} {amount})" if amount else phrase
        return f"work whose {self.clause(condition).removeprefix('the ')}"

    def clause(self, condition: Condition) -> str:
        one, above = self.inputs[condition.input], condition.above
        subject, negation = f"the {self.say.label(one.feature)} is", "" if above else "not "
        if one.kind == "category":
            return f"{subject} {negation}{one.category or 'blank'}"
        if one.flag:
            return f"{subject} {('not ' * above + 'known') if one.kind == 'missing' else 'yes' if above else 'no'}"
        amount = self.say.feature(one.feature, condition.threshold) or f"{condition.threshold:.3g}"
        return f"{subject} {'over' if above else 'under'} {amount}"
