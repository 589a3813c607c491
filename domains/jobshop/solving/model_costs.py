"""Cost terms in a shop's CP-SAT model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from simsched.solving.cpsat import bound_with_penalties

from ..costs.terms import EndTerm, LateTerm, ModeTerm, SetupTerm, Term, WorstEndTerm, is_makespan, of_kind
from .model import Expression, ShopModel


class Amount(NamedTuple):
    """What a term's weight is multiplied by, in the model's unit of time. It is never negative."""

    value: Expression
    hint: int
    worst: int


def minimise(model: ShopModel, terms: Sequence[Term]) -> Callable[[float], float]:
    """Sets the objective and the hard due dates. Returns a function from the solver's bound to a true one.

    Kinds of term that the model does not support are left out, which keeps the bound true.
    """
    cp, weighted = model.cp, list[tuple[int, Amount]]()
    for kind, amounts_of in _AMOUNTS.items():
        own: list[Term] = of_kind(terms, kind)
        weighted += zip(model.weights.down([term.weight / model.unit for term in own]), amounts_of(model, own))
    total = sum(weight * amount.value for weight, amount in weighted)
    worst = sum(weight * amount.worst for weight, amount in weighted)
    # A due date that the seed misses may stay missed, at a price above any feasible schedule's.
    excused = []
    for n, due in model.dues.items():
        on_time = cp.model.add(model.ends[n] <= model.scale.down(due))
        if model.seeded and model.hints.ends[n] > model.scale.down(due):
            excused.append(cp.flag(True))
            on_time.only_enforce_if(~excused[-1])
    # The horizon already holds a makespan to the seed's.
    if model.feasible_seed and weighted and not is_makespan(terms, len(model.last_steps)):
        cp.model.add(total <= sum(weight * amount.hint for weight, amount in weighted))
    cp.model.minimize(total + (worst + 1) * sum(excused))
    in_units = bound_with_penalties(model.scale.factor * model.weights.factor, worst)
    return lambda bound: model.unit * in_units(bound)


def _overshoot(model: ShopModel, after: Mapping[int, float]) -> Amount:
    """The most by which any of these jobs ends after its time, or 0."""
    limits = {model.last_steps[job]: model.scale.up(time) for job, time in after.items()}
    hint = max([0, *(int(model.hints.ends[n]) - limit for n, limit in limits.items())])
    worst = max([0, *(model.horizon - limit for limit in limits.values())])
    overshoot = model.cp.integer(0, worst, hint)
    for n, limit in limits.items():
        model.cp.model.add(overshoot >= model.ends[n] - limit)
    return Amount(overshoot, hint, worst)


def _ends(model: ShopModel, terms: list[EndTerm]) -> Iterator[Amount]:
    return (_wait(model, term) if term.less_work else _overshoot(model, {term.job: term.after}) for term in terms)


def _wait(model: ShopModel, term: EndTerm) -> Amount:
    last, after = model.last_steps[term.job], model.scale.up(term.after)
    wait, hint = model.ends[last] - after, int(model.hints.ends[last]) - after
    for n in range(last - model.graph.nodes[last].step, last + 1):
        pairs = zip(model.graph.nodes[n].modes, model.true_graph.nodes[n].modes)
        work = {mode.machine: model.scale.up(true.duration) for mode, true in pairs}
        wait -= sum(work[mode.machine] * flag for mode, flag in model.choices[n].items())
        hint -= work[model.seed_mode(n).machine]
    worst = model.horizon - min(model.origin, after)
    amount = Amount(model.cp.integer(0, worst, max(0, hint)), max(0, hint), worst)
    model.cp.model.add(amount.value >= wait)
    return amount


def _worst_ends(model: ShopModel, terms: list[WorstEndTerm]) -> Iterator[Amount]:
    nodes = model.graph.nodes
    for term in terms:
        worst = _overshoot(model, term.after)
        # These limits on each resource's load are implied, but the solver is slow to find them.
        for resource, uses in model.uses.items() if not any(term.after.values()) else ():
            counted = [use for n, use in uses.items() if nodes[n].job in term.after and not nodes[n].begun]
            if len(model.pools[resource]) > 1 or any(use.flag is not True for use in counted):
                load = sum(use.work * use.flag for use in counted)
                model.cp.model.add(load <= len(model.pools[resource]) * worst.value)
        yield worst


def _late(model: ShopModel, terms: list[LateTerm]) -> Iterator[Amount]:
    for term in terms:
        last, due, one = model.last_steps[term.job], model.scale.down(term.after), model.scale.factor
        late = model.cp.flag(hint := model.hints.ends[last] > due)
        model.cp.model.add(model.ends[last] <= due).only_enforce_if(~late)
        yield Amount(one * late, one * hint, one)


def _setups(model: ShopModel, terms: list[SetupTerm]) -> Iterator[Amount]:
    options = [[(int(mode.setup), flag) for mode, flag in flags.items() if mode.setup] for flags in model.choices]
    for n, time, flag in model.changeovers:
        options[n].append((time, flag))
    for term in terms:
        last = model.last_steps[term.job]
        steps = [n for n in range(last - model.graph.nodes[last].step, last + 1) if options[n]]
        yield Amount(
            sum(time * flag for n in steps for time, flag in options[n]),
            sum(int(model.hints.setups[n]) for n in steps),
            sum(2 * max(time for time, _ in options[n]) for n in steps),  # a fixed setup and a changeover
        )


def _modes(model: ShopModel, terms: list[ModeTerm]) -> Iterator[Amount]:
    """The model does not tell the like machines of a pool apart, so a cost on one of them is left out."""
    for n, position, _ in terms:
        pooled = [model.pooled(mode) for mode in model.graph.nodes[n].modes]
        alike = [other for other, mode in enumerate(pooled) if mode == pooled[position]]
        one = model.scale.factor * (len(alike) == 1)
        yield Amount(one * model.choices[n][pooled[position]], one * (model.seed_mode(n) == pooled[position]), one)


# The kinds of term that the model supports.
_AMOUNTS: dict[type, Callable[[ShopModel, Any], Iterator[Amount]]] = {
    EndTerm: _ends,
    WorstEndTerm: _worst_ends,
    LateTerm: _late,
    SetupTerm: _setups,
    ModeTerm: _modes,
}
