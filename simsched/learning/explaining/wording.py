"""Rules in the user's own feature names and units."""

from collections.abc import Sequence

from simsched.learning.model.acting import EXTRA_INPUTS
from simsched.learning.model.classifiers import LEAF, Tree
from simsched.learning.model.encoding import Input
from simsched.learning.model.rules import DECISIVE, Condition, Rule, Term
from simsched.learning.model.style import Style

Inputs = Sequence[Input]
_MOST_NODES_TOLD = 9


def _number(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,.10g}"


def joined(parts: Sequence[str]) -> str:
    return " and ".join([", ".join(parts[:-1]), parts[-1]] if len(parts) > 1 else parts)


def flag_text(one: Input, on: bool) -> str:
    if one.kind == "feasible":
        return "it can start now" if on else "it cannot start yet"
    if one.kind == "number":
        return f"{one.feature} is {'yes' if on else 'no'}"
    return one.label if on else f"{one.feature} is not {one.label.removeprefix(f'{one.feature} is ')}"


def condition_text(condition: Condition, inputs: Inputs) -> str:
    one, value = inputs[condition.input], _number(condition.nearest, 4)
    if one.flag:
        return flag_text(one, condition.above)
    if condition.above and condition.nearest == condition.threshold:
        return f"{one.label} is above {value}"
    return f"{one.label} is {value} or {'more' if condition.above else 'less'}"


def when_text(rule: Rule, inputs: Inputs) -> str:
    # A later condition on the same side of the same input is the tighter one.
    tightest = {(condition.input, condition.above): condition for condition in rule.conditions}
    return joined([condition_text(condition, inputs) for condition in tightest.values()])


def term_text(term: Term, inputs: Inputs) -> str:
    names = [f"[{flag_text(inputs[p], True)}]" if inputs[p].flag else inputs[p].label for p in term.inputs]
    shapes = {"plain": "{}", "log": "log({})", "size": "|{}|", "root": "sqrt|{}|"}
    return shapes[term.shape].format(" * ".join(names))


def liking_text(weight: float, term: Term, inputs: Inputs) -> str:
    one = inputs[term.inputs[0]]
    if len(term.inputs) == 1 and one.flag:
        return f"those where {flag_text(one, weight > 0)}"
    if term.shape == "size":
        return f"{one.label} {'far from' if weight > 0 else 'near'} 0"
    return f"{'greatest' if weight > 0 else 'least'} {one.label if term.shape == 'log' else term_text(term, inputs)}"


def rule_lines(rule: Rule, inputs: Inputs) -> list[str]:
    """What comes first, then the formula, scaled so that its leading term keeps its own unit."""
    musts = [flag_text(inputs[term.inputs[0]], weight > 0) for weight, term in rule.terms if abs(weight) == DECISIVE]
    terms = [(weight, term) for weight, term in rule.terms if abs(weight) != DECISIVE]
    among = f"among candidates where {joined(musts)}, " if musts else ""
    if not terms:
        return [f"{among}no clear preference, so the first listed"]
    likings = list(dict.fromkeys(liking_text(weight, term, inputs) for weight, term in terms))
    if len(terms) == 1:
        return [f"{among}{likings[0]} first"]
    unit = next((weight for weight, term in terms if not inputs[term.inputs[0]].flag), terms[0][0])
    parts = []
    for weight, term in terms:
        factor = "" if abs(weight) == abs(unit) else f"{_number(abs(weight / unit))} * "
        parts.append(f"{'+' if weight / unit > 0 else '-'} {factor}{term_text(term, inputs)}")
    against = f", weighed against {joined(likings[1:4])}" if len(likings) > 1 else ""
    formula = " ".join(parts).removeprefix("+ ")
    return [f"{among}{likings[0]} first{against}", f"that is, the {'greatest' if unit > 0 else 'least'} of {formula}"]


def waiting_text(style: Style, inputs: Inputs) -> str:
    act = style.act
    if act is None:
        held = "It waits when its favourite cannot start yet."
        return held if style.ranks_blocked else "It never waits while something can start."
    if not isinstance(act, Tree) or len(act.inputs) > _MOST_NODES_TOLD:
        return "Whether to act or wait is left to a classifier that looks at the context and its favourite."
    named = [*inputs, *(Input(name) for name in EXTRA_INPUTS)]
    cases = [when_text(Rule(path, ()), named) or "always" for path in _paths_to_waiting(act, 0)]
    return f"It waits when, for its favourite, {'; or '.join(cases)}." if cases else "It never chooses to wait."


def _paths_to_waiting(tree: Tree, node: int) -> list[tuple[Condition, ...]]:
    if tree.inputs[node] == LEAF:
        chances = dict(zip(tree.classes, tree.leaves[tree.inputs[:node].count(LEAF)]))
        return [()] if chances.get(1, 0) <= 0.5 else []
    sides = [_paths_to_waiting(tree, child) for child in (tree.left[node], tree.right[node])]
    if sides[0] == sides[1]:
        return sides[0]
    cut = tree.thresholds[node]
    return [(Condition(tree.inputs[node], cut, bool(above), cut), *path) for above in (0, 1) for path in sides[above]]
