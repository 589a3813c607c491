"""Rules in the user's own feature names and units."""

from collections.abc import Iterator, Sequence
from itertools import groupby

import numpy as np

from simsched.data.demonstrations.dataset import is_text
from simsched.learning.model.acting import EXTRA_INPUTS, paths_to_waiting
from simsched.learning.model.encoding import Input
from simsched.learning.model.findings import Effect
from simsched.learning.model.rankers import Listwise
from simsched.learning.model.rules import BENT_SHAPES, Condition, Key, Rule, Rules, Sum, Term, with_keys
from simsched.learning.model.style import Style
from simsched.tables.numbers import format_number

Inputs = Sequence[Input]
Effects = Sequence[Effect] | None  # None where they were not measured
_MOST_NODES_TOLD = 9  # a larger tree of when to wait is too long for a sentence
_MOST_LIKINGS = 4  # features in a rule's sentence; its formula has them all
_EITHER_WAY = " (either way"


def number_text(value: float, digits: int = 12) -> str:
    return f"{float(f'{value + 0.0:.{digits}g}'):,.12g}"


def value_texts(values: np.ndarray) -> list[str]:
    if is_text(values):
        return [value or "missing" for value in values.tolist()]
    return [
        format_number(value, 15 if 1e4 <= abs(value) < 1e15 and value % 1 == 0 else 4) or "missing"
        for value in values.tolist()
    ]


def joined(parts: Sequence[str], word: str = "and") -> str:
    return f" {word} ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def flag_text(one: Input, on: bool) -> str:
    if one.kind == "feasible":
        return "it can start now" if on else "it cannot start yet"
    if one.kind == "number":
        return f"{one.feature} is {'yes' if on else 'no'}"
    return one.label if on else f"{one.feature} is not {one.label.removeprefix(f'{one.feature} is ')}"


def condition_text(condition: Condition, inputs: Inputs, digits: int = 12) -> str:
    one, value = inputs[condition.input], number_text(condition.threshold, digits)
    if one.flag:
        return flag_text(one, condition.above)
    if condition.above != bool(condition.inclusive):
        return f"{one.label} is {'above' if condition.above else 'below'} {value}"
    return f"{one.label} is {value} or {'more' if condition.above else 'less'}"


def when_text(conditions: Sequence[Condition], inputs: Inputs, digits: int = 12) -> str:
    # A later condition on the same side of the same input is the tighter one, and one category rules out the others.
    tightest = list({(condition.input, condition.above): condition for condition in conditions}.values())
    named = {inputs[c.input].feature for c in tightest if c.above and inputs[c.input].kind == "category"}
    return joined(
        [condition_text(c, inputs, digits) for c in tightest if c.above or inputs[c.input].feature not in named]
    )


def gap_texts(rules: Rules, inputs: Inputs) -> list[str]:
    """Returns a caution for each threshold that lies in a wide gap between the values that were seen."""
    gaps: dict[tuple[int, float], set[float]] = {}
    for condition in (condition for rule in rules for condition in rule.conditions):
        gaps.setdefault((condition.input, condition.threshold), set()).add(condition.nearest)
    return [
        f"It saw no {inputs[position].label} between {number_text(min(ends), 3)} and {number_text(max(ends), 3)} "
        f"there, so the line at {number_text(line)} is a guess."
        for (position, line), ends in gaps.items()
        if not inputs[position].flag and len(ends) > 1 and not (max(ends) - min(ends) == 1 and min(ends) > 1)
    ]


def term_text(term: Term, inputs: Inputs) -> str:
    names = [f"[{flag_text(inputs[p], True)}]" if inputs[p].flag else inputs[p].label for p in term.inputs]
    name, point = (" / " if term.shape == "ratio" else " * ").join(names), number_text(term.point)
    beyond = f" {'-' if term.point > 0 else '+'} {number_text(abs(term.point))}" if term.point else ""
    shapes = {
        "log": f"log({name})",
        "size": f"|{name}|",
        "root": f"sqrt|{name}|",
        "step": f"[{name} is above {point}]",
        "excess": f"max({name}{beyond}, 0)",
        "shortfall": f"max({point} - {name}, 0)",
    }
    return shapes.get(term.shape, name)


def liking_text(weight: float, term: Term, inputs: Inputs) -> str:
    """Says what one weighted term favours, as in "least duration"."""
    one, point = inputs[term.inputs[0]], term.point
    if len(term.inputs) == 1 and (one.flag or term.shape == "step"):
        return f"those where {condition_text(Condition(term.inputs[0], point, weight > 0, point), inputs)}"
    if term.shape == "size":
        return f"{one.label} {'far from' if weight > 0 else 'near'} 0"
    if term.shape in BENT_SHAPES:
        side = "above" if term.shape == "excess" else "below"
        end = "greatest" if (weight > 0) == (side == "above") else "least"
        return f"{end} {one.label} (counted only {side} {number_text(point)})"
    return f"{'greatest' if weight > 0 else 'least'} {one.label if term.shape == 'log' else term_text(term, inputs)}"


def likings(terms: Sum, inputs: Inputs, effects: Effects) -> list[str]:
    """Says what a sum favours, the strongest first.

    An input that stands in one term is described by that term. One that stands in several is described by its
    measured net effect.
    """

    def terms_of(position: int) -> Sum:
        return tuple(pair for pair in terms if position in pair[1].inputs)

    def text(position: int, effect: Effect | None) -> str:
        one, own = inputs[position], terms_of(position)
        weight, term = own[0]
        partners = list(dict.fromkeys(inputs[p].feature for _, t in own for p in t.inputs if p != position))
        either_way = f"{one.label}{_EITHER_WAY}, depending on {joined(partners) or 'its size'})"
        alone = all(len(terms_of(other)) == 1 for other in term.inputs)
        plainer_as_effect = (
            term.shape == "root" or one.kind == "category" or any(inputs[p].context for p in term.inputs)
        )
        if alone and not (effect and (plainer_as_effect or (effect.favours == "either" and len(terms) > 1))):
            return liking_text(weight, term, inputs)
        if effect is None:
            rising = all(len(t.inputs) == 1 and t.shape in ("plain", "log") and w * weight > 0 for w, t in own)
            return liking_text(weight, term, inputs) if rising else either_way
        if effect.favours == "either":
            return either_way
        if effect.favours in ("near", "far from"):
            return f"{one.label} {effect.favours} {number_text(effect.point)}"
        return "mostly " * effect.mostly + liking_text(
            1 if effect.favours == "greatest" else -1, Term((position,)), inputs
        )

    if len(terms) == 1 and not effects:
        return [liking_text(*terms[0], inputs)]
    if effects:
        return list(dict.fromkeys(text(effect.input, effect) for effect in effects if terms_of(effect.input)))
    return list(dict.fromkeys(text(p, None) for _, term in terms for p in term.inputs if not inputs[p].context))


def key_texts(keys: Sequence[Key], inputs: Inputs) -> Iterator[tuple[str, str]]:
    """Yields the words for each sort key, and the words that link it to the next. Keys on one category are joined."""

    def category_of(key: Key) -> str | None:
        features = {inputs[c.input].feature if inputs[c.input].kind == "category" else None for c in key.where}
        return features.pop() if len(features) == 1 and not key.by else None

    for feature, group in groupby(keys, category_of):
        run = list(group)
        if feature is not None and sum(len(key.where) for key in run) > 1:
            yield f"by {feature}: {_tiers_text(feature, run, inputs)}", "within each, "
            continue
        for key in run:
            by = joined(likings(key.by, inputs, None))
            where = joined([condition_text(c, inputs) for c in key.where], "or" if key.either else "and")
            if not where:
                yield f"{by} first", "on a tie, "
            elif by:
                yield f"those where {where} first, and among them {by}", "otherwise "
            else:
                yield f"those where {where} first", "then "


def _tiers_text(feature: str, keys: Sequence[Key], inputs: Inputs) -> str:
    flags = [p for p, one in enumerate(inputs) if (one.feature, one.kind) == (feature, "category")]
    x = np.zeros((len(flags) + 1, len(inputs)))  # a candidate of each category, and one of none that is known
    x[np.arange(len(flags)), flags] = 1
    behind = [tuple(row) for row in np.transpose([~key.holds(x) for key in keys]).tolist()]
    tiers = []
    for tier in sorted(set(behind)):
        names = [inputs[p].category or "blank" for p, place in zip(flags, behind) if place == tier]
        tiers.append(joined(names, "or") if tier != behind[-1] or 0 < len(names) <= 2 else "the rest")
    return ", then ".join(tiers)


def rule_lines(rule: Rule, inputs: Inputs, effects: Effects) -> tuple[str, str]:
    """Returns a rule as a sentence, and the formula of its sum, which is empty if the sentence says it all."""
    rule = with_keys(rule)
    lead = "".join(f"{text}; {link}" for text, link in key_texts(rule.keys or (), inputs))
    liked = likings(rule.terms, inputs, effects)[:_MOST_LIKINGS]
    if not rule.terms:
        return f"{lead}{'' if lead else 'no clear preference, so '}the first listed", ""
    first, *others = liked or [f"the sum below{_EITHER_WAY})"]
    first = f"by {first}" if _EITHER_WAY in first else f"{first} first"
    then = lead + first + (f", weighed against {joined(others)}" if others else "")
    if len(rule.terms) == 1 and liked == [liking_text(*rule.terms[0], inputs)]:
        return then, ""
    unit, parts = _unit(rule, inputs), []
    for weight, term in sorted(rule.terms, key=lambda pair: pair[0] / unit < 0):
        factor = "" if abs(weight) == abs(unit) else f"{number_text(abs(weight / unit), 5 if rule.scale else 3)} * "
        parts.append(f"{'+' if weight / unit > 0 else '-'} {factor}{term_text(term, inputs)}")
    formula = f"the {'greatest' if unit > 0 else 'least'} of {' '.join(parts).removeprefix('+ ')}"
    return then, f"{'that last step takes' if lead else 'that is,'} {formula}"


def _unit(rule: Rule, inputs: Inputs) -> float:
    """Returns the weight that a formula shows as 1: that of its leading term, unless the weights are already round."""
    leading = next((weight for weight, term in rule.terms if not inputs[term.inputs[0]].flag), rule.terms[0][0])
    return float(np.sign(leading) if rule.scale else leading) or 1.0


def waiting_text(style: Style, inputs: Inputs) -> str:
    if style.act is None:
        held = "It waits when its favourite cannot start yet."
        return held if style.ranks_blocked else "It never waits while something can start."
    if (paths := paths_to_waiting(style.act, _MOST_NODES_TOLD)) is None:
        return "Whether to act or wait is left to a classifier that looks at the context and its favourite."
    named, ranker = [*inputs, *(Input(name) for name in EXTRA_INPUTS)], style.ranker
    if isinstance(ranker, Listwise) and not ranker.forest and len(ranker.rules) == 1 and ranker.rules[0].scale:
        # The best score is then a multiple of the rule's own sum, so its thresholds can be given in that sum's units.
        rule, score = ranker.rules[0], len(inputs)
        factor = (rule.scale or 1) * _unit(rule, inputs)
        named[score] = Input(term_text(rule.terms[0][1], inputs) if len(rule.terms) == 1 else "that sum")
        paths = [
            tuple(
                Condition(score, c.threshold / factor, c.above == (factor > 0), 0) if c.input == score else c
                for c in path
            )
            for path in paths
        ]
    cases = [when_text(path, named, 3) or "always" for path in paths]
    return f"It waits when, for its favourite, {'; or '.join(cases)}." if cases else "It never chooses to wait."
