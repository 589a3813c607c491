"""A model's rules as a policy in plain Python. Users' names and categories go into it as quoted text only."""

import builtins
import keyword
import pprint
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from simsched.core.decision import QUEUE
from simsched.core.errors import SimschedError, warn
from simsched.learning.model.acting import paths_to_waiting
from simsched.learning.model.encoding import HUGE, Input
from simsched.learning.model.file import Model
from simsched.learning.model.memory import Pairing
from simsched.learning.model.rules import DECIMALS, Condition, Key, Rule, Sum, Term, rule_inputs, with_keys
from simsched.learning.model.style import Style
from simsched.tables.writing import PathLike, write_atomically

from . import wording

FUNCTION = "policy"
_MOST_NODES = 31  # of a tree that says when to wait
_TAKEN = {*keyword.kwlist, *dir(builtins), "candidate", "math", "score", FUNCTION}

_NUMBER = f"""def _number(value, if_missing):
    value = float({{"yes": 1, "true": 1, "no": 0, "false": 0, "": "nan", "none": "nan"}}.get(str(value).lower(), value))
    return if_missing if math.isnan(value) else max(-{HUGE:g}, min(value, {HUGE:g}))"""
_TEXT = """def _text(value):
    return f"{value:.15g}".replace("nan", "") if isinstance(value, float) else str(value).lower()"""
_READ = f'''def _read(candidate, name):
    """The rules were learned from several queues, and each has only its own features."""
    if candidate.decision.has(name):
        return candidate[name]
    return candidate.decision.queue if name == "{QUEUE}" else math.nan'''
_USUAL = '''def _name(candidate, column):
    return " ".join(str(candidate[column] if column else candidate.action.task).casefold().split())


def _usual(candidate, feature):
    """How often the candidate's names were paired in the past, from 0 to 1."""
    (kind, column, unknown, shares), decision = MEMORY[feature], candidate.decision
    agent, own = " ".join(candidate.action.agent.casefold().split()), _name(candidate, column)
    last = decision.memory.get((candidate.action.agent, column), "")
    first, second = {"agent": (own, agent), "next": (last, own), "end": (last, "")}[kind]
    return shares.get(decision.context.get("weekday"), shares[""]).get(first, {}).get(second, unknown)


def _noted(pick):
    """Remembers what the agent takes, for the pairs of one thing after another."""
    for _, column, _, _ in MEMORY.values() if pick else ():
        pick.decision.memory[pick.action.agent, column] = _name(pick, column)
    return pick'''
_MEMORY_COMMENT = (
    "# For each feature: the kind of pair, the column, the share of a new pair, and the shares by weekday."
)
_BEST = "min(decision.feasible_candidates, key=_order, default=None)"


def write_code(model: Model, path: PathLike) -> None:
    if Path(path).suffix != ".py":
        raise SimschedError(f"{path}: the rules are written in Python. End the name in .py, as in rules.py.")
    write_atomically(path, policy_code(model))


def policy_code(model: Model) -> str:
    """Returns the text of a module whose function `policy` picks as the rules of the model's commonest style do."""
    style = model.styles[0]
    if not style.rules:
        raise SimschedError("this model holds no rules to write. Train one with --learner rules.")
    rules, paths = [with_keys(rule) for rule in style.rules], _waiting_paths(model)
    if omissions := _omissions(model, knows_when_to_wait=paths is not None):
        warn(f"the code leaves out {'; and '.join(omissions)}.")
    writer = _Writer(model.inputs, QUEUE in model.features, {one.feature: one for one in model.memory or ()})
    functions = [_order_function(writer, rules, style)]
    if waits := paths is not None and style.act is not None:
        functions.append(_waits_function(writer, rules[0], paths or []))
    functions.append(_policy_function(style, waits, remembers=bool(writer.remembered)))
    helpers = [helper for helper in (_NUMBER, _TEXT, _READ) if helper[4 : helper.index("(") + 1] in writer.called]
    if writer.remembered:
        helpers += [_USUAL, f"{_MEMORY_COMMENT}\nMEMORY = {pprint.pformat(writer.remembered, width=116, compact=True)}"]
    about = f"Rules learned from {model.training.decisions:,} decisions. Run them with --policy THIS_FILE.py:{FUNCTION}"
    left_out = "".join(f"\n{textwrap.fill(f'Left out: {what}.', 116)}\n" for what in omissions)
    imports = "import math" + "\n\nfrom simsched import Wait" * (waits or style.ranks_blocked)
    return "\n\n\n".join([f'"""{about}{left_out and chr(10)}{left_out}"""\n\n{imports}', *helpers, *functions]) + "\n"


def _waiting_paths(model: Model) -> list[tuple[Condition, ...]] | None:
    """Returns the cases in which the model waits, or None if they cannot be written as code."""
    style = model.styles[0]
    paths = [] if style.act is None else paths_to_waiting(style.act, _MOST_NODES)
    # The input after the last is the best score, which the code has only if one rule is the whole ranker.
    last_known = len(model.inputs) - (not style.complete or len(style.rules) > 1)
    return None if paths is None or any(one.input > last_known for path in paths for one in path) else paths


def _omissions(model: Model, knows_when_to_wait: bool) -> list[str]:
    style = model.styles[0]
    fidelity = f"{style.account.fidelity:.0%}"
    left_out = {
        "the classifier that tells the model when to wait": not knows_when_to_wait,
        f"the rest of a more complex model, of whose picks the rules make {fidelity}": not style.complete,
        "this demonstrator's own leanings": model.leanings is not None,
        "all styles but the commonest (choose one with --like)": len(model.styles) > 1,
    }
    return [what for what, applies in left_out.items() if applies]


def _order_function(writer: "_Writer", rules: list[Rule], style: Style) -> str:
    body = []
    for rule, effects in zip(rules, style.effects):
        lines = [*_comment(wording.rule_lines(rule, writer.inputs, effects)[0]), *writer.returned(rule)]
        test = writer.tests(rule.conditions)
        body += lines if rule is rules[-1] else [f"if {test}:", *(f"    {line}" for line in lines)]
    reading = writer.reading(rule_inputs(tuple(rules)))
    return _function("_order(candidate)", "The least goes first, and the first listed wins a tie.", reading + body)


def _waits_function(writer: "_Writer", rule: Rule, paths: list[tuple[Condition, ...]]) -> str:
    asked, score = {condition.input for path in paths for condition in path}, len(writer.inputs)
    lines = writer.reading(asked - {score})
    if score in asked:
        lines.append(f"score = {-(rule.scale or 1)!r} * _order(candidate)[-1]")
    cases = [writer.tests(path) or "True" for path in paths]
    lines.append(f"return {' or '.join(f'({case})' if len(cases) > 1 else case for case in cases) or 'False'}")
    return _function("_waits(candidate)", "Whether to wait, though this is the favourite.", lines)


def _policy_function(style: Style, waits: bool, remembers: bool) -> str:
    lines = []
    if waits or style.ranks_blocked:
        pool = "decision.candidates" if style.ranks_blocked else "decision.feasible_candidates"
        lines = [
            f"favourite = min({pool}, key=_order, default=None)",
            f"if favourite and {'_waits(favourite)' if waits else 'not favourite.feasible'} and not decision.must_act:",
            "    return Wait(None if favourite.feasible else favourite)" if waits else "    return Wait(favourite)",
        ]
    return _function(
        f"{FUNCTION}(decision)", "", [*lines, f"return _noted({_BEST})" if remembers else f"return {_BEST}"]
    )


def _function(head: str, summary: str, lines: list[str]) -> str:
    return "\n    ".join([f"def {head}:", *([f'"""{summary}"""'] if summary else []), *lines])


def _comment(text: str) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap("".join(c if c.isprintable() else " " for c in text), 106)]


def _literal(value: float | str) -> str:
    if not isinstance(value, str):
        return repr(value + 0.0).removesuffix(".0")
    quoted = repr(value)
    return quoted if '"' in quoted or "'" in value else f'"{quoted[1:-1]}"'


class _Writer:
    """Writes the parts of a rule as Python expressions, in which each feature is a variable."""

    def __init__(self, inputs: tuple[Input, ...], pooled: bool, memory: Mapping[str, Pairing]) -> None:
        self.inputs, self.pooled, self._memory = inputs, pooled, memory
        self.called: set[str] = set()  # the helper functions that the code needs
        self.remembered: dict[str, tuple[object, ...]] = {}  # the parts of the model's memory that it needs
        self._names: dict[tuple[str, str], str] = {}

    def variable(self, position: int) -> str:
        if position >= len(self.inputs) - 1:
            return "score" if position == len(self.inputs) else "candidate.feasible"
        one = self.inputs[position]
        if (one.feature, one.kind) not in self._names:
            name = "_".join(re.findall("[a-z0-9]+", one.feature.lower()))[:30] + "_missing" * (one.kind == "missing")
            name = name if name[:1].isalpha() else f"feature_{name}"
            while name in _TAKEN or name in self._names.values():
                name += "_"
            self._names[one.feature, one.kind] = name
        return self._names[one.feature, one.kind]

    def reading(self, positions: set[int]) -> list[str]:
        """Returns the statements that give these inputs' variables their values."""
        lines = []
        for position in sorted(positions - {len(self.inputs) - 1}):
            one, name = self.inputs[position], _literal(self.inputs[position].feature)
            given = f"_read(candidate, {name})" if self.pooled else f"candidate[{name}]"
            if pairing := self._memory.get(one.feature):
                self.remembered[one.feature] = pairing.kind, pairing.column, pairing.unknown, pairing.shares
                given = f"_usual(candidate, {name})"
            fill = float(f"{one.fill:.14g}")
            value = {
                "category": f"_text({given})",
                "missing": f"_number({given}, if_missing=None) is None",
                "number": f"_number({given}, if_missing={_literal(fill)})",
            }[one.kind]
            self.called |= {value[: value.index("(") + 1], *["_read("] * self.pooled}
            lines.append(f"{self.variable(position)} = {value}")
        return list(dict.fromkeys(lines))

    def value(self, position: int) -> str:
        one, name = self.inputs[position], self.variable(position)
        return f"({name} == {_literal(one.category.lower())})" if one.kind == "category" else name

    def test(self, condition: Condition) -> str:
        name, above = self.variable(condition.input), condition.above
        one = self.inputs[condition.input] if condition.input < len(self.inputs) else Input("score")
        if one.kind == "category":
            return f"{name} {'==' if above else '!='} {_literal(one.category.lower())}"
        if one.kind != "number":
            return name if above else f"not {name}"
        sign = (">" if above else "<") + "=" * (above == bool(condition.inclusive))
        return f"{name} {sign} {_literal(condition.threshold)}"

    def tests(self, conditions: Sequence[Condition], either: bool = False) -> str:
        return (" or " if either else " and ").join(map(self.test, conditions))

    def term(self, term: Term) -> str:
        first, last = self.value(term.inputs[0]), self.value(term.inputs[-1])
        floor, point = _literal(term.floor), _literal(term.point)
        beyond = f" {'-' if term.point > 0 else '+'} {_literal(abs(term.point))}" if term.point else ""
        return {
            "plain": first if len(term.inputs) == 1 else f"({first} * {last})",
            "log": f"math.log(max({first}, {floor}))",
            "size": f"abs({first})",
            "root": f"math.sqrt(abs({first}))",
            "ratio": f"({first} / max({last}, {floor}))",
            "step": f"({first} > {point})",
            "excess": f"max({first}{beyond}, 0)",
            "shortfall": f"max({point} - {first}, 0)",
        }[term.shape]

    def cost(self, terms: Sum) -> str:
        """Returns the sum with its sign turned, since the code takes the candidate with the least key."""
        parts = (
            f"{'-' if weight > 0 else '+'} {'' if abs(weight) == 1 else f'{_literal(abs(weight))} * '}{self.term(term)}"
            for weight, term in terms
        )
        return re.sub("^- ", "-", " ".join(parts).removeprefix("+ ")) or "0"

    def key(self, key: Key) -> str:
        if not key.where:
            return self.cost(key.by)
        return f"{self.cost(key.by)} if {self.tests(key.where, key.either)} else {'math.inf' if key.by else '1'}"

    def returned(self, rule: Rule) -> list[str]:
        cost = self.cost(rule.terms)
        if rule.scale and (len(rule.terms) > 1 or len(rule.terms[0][1].inputs) > 1):  # so that equal sums tie
            cost = f"round({cost}, {DECIMALS + int(f'{rule.scale:e}'.partition('e')[2])})"
        keys = [self.key(key) for key in rule.keys or ()]
        return ["return (", *(f"    {part}," for part in (*keys, cost)), ")"] if keys else [f"return ({cost},)"]
