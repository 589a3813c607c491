"""Each of a shop's objectives, in its CP-SAT model."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from simsched.solving.cpsat import bound_with_penalties

from ..metrics import entered
from ..parts import Job
from .model import ShopModel


class Term(NamedTuple):
    """A part of the objective that is never negative."""

    value: Any
    hint: int
    worst: int


def minimise(model: ShopModel) -> Callable[[float], float]:
    """Sets the objective and the hard due dates. Returns what makes a true bound of the solver's."""
    shop, cp = model.graph.shop, model.cp
    terms = list(_TERMS[shop.objective](model))
    total, worst = sum(term.value for term in terms), sum(term.worst for term in terms)
    # A due date that the seed misses may stay missed, at a price above any feasible schedule's.
    excused = []
    for n, due in model.dues.items():
        on_time = cp.model.add(model.ends[n] <= model.scale.down(due))
        if model.seeded and model.hints.ends[n] > model.scale.down(due):
            excused.append(cp.flag(True))
            on_time.only_enforce_if(~excused[-1])
    if model.feasible_seed and terms and shop.objective != "makespan":
        cp.model.add(total <= sum(term.hint for term in terms))
    cp.model.minimize(total + (worst + 1) * sum(excused))
    factor = 1 if shop.objective == "late_jobs" else model.scale.factor * model.weights.factor
    jobs = sum(shop.measured) if shop.objective.startswith("mean") else 1
    return bound_with_penalties(factor * jobs, worst)


def _last_steps(model: ShopModel) -> Iterator[tuple[int, Job]]:
    shop = model.graph.shop
    return (
        (n, shop.jobs[node.job]) for n, node in enumerate(model.graph.nodes) if node.last and shop.measured[node.job]
    )


def _excess(model: ShopModel, limits: dict[int, int]) -> Term:
    """The most by which any of these operations ends after its limit, or 0."""
    hint = max([0, *(int(model.hints.ends[n]) - limit for n, limit in limits.items())])
    worst = max([0, *(model.horizon - limit for limit in limits.values())])
    excess = model.cp.integer(0, worst, hint)
    for n, limit in limits.items():
        model.cp.model.add(excess >= model.ends[n] - limit)
    return Term(excess, hint, worst)


def _dues(model: ShopModel) -> dict[int, int]:
    return {n: model.scale.up(job.due) for n, job in _last_steps(model) if job.due is not None}


def _makespan(model: ShopModel) -> Iterator[Term]:
    makespan = _excess(model, {n: 0 for n, _ in _last_steps(model)})
    nodes, measured = model.graph.nodes, model.graph.shop.measured
    for resource, uses in model.uses.items():
        counted = [use for n, use in uses.items() if measured[nodes[n].job] and not nodes[n].begun]
        if len(model.pools[resource]) > 1 or any(use.flag is not True for use in counted):
            load = sum(use.work * use.flag for use in counted)
            model.cp.model.add(load <= len(model.pools[resource]) * makespan.value)
    yield makespan


def _flow_times(model: ShopModel) -> Iterator[Term]:
    for n, job in _last_steps(model):
        yield _excess(model, {n: model.scale.up(entered(job))})


def _waits(model: ShopModel) -> Iterator[Term]:
    for n, job in _last_steps(model):
        wait = model.ends[n] - model.scale.up(entered(job))
        hint = int(model.hints.ends[n]) - model.scale.up(entered(job))
        for step in range(n - model.graph.nodes[n].step, n + 1):
            pairs = zip(model.graph.nodes[step].ways, model.true_graph.nodes[step].ways)
            work = {way.machine: model.scale.up(true.duration) for way, true in pairs}
            wait -= sum(work[way.machine] * flag for way, flag in model.choices[step].items())
            hint -= work[model.seed_way(step).machine]
        worst = model.horizon - model.origin
        term = Term(model.cp.integer(0, worst, max(0, hint)), max(0, hint), worst)
        model.cp.model.add(term.value >= wait)
        yield term


def _tardiness(model: ShopModel) -> Iterator[Term]:
    shop = model.graph.shop
    for n, due in _dues(model).items():
        job = shop.jobs[model.graph.nodes[n].job]
        weight = model.weights.down(job.weight) if shop.objective == "weighted_tardiness" else 1
        yield Term(*(weight * part for part in _excess(model, {n: due})))


def _max_tardiness(model: ShopModel) -> Iterator[Term]:
    yield _excess(model, _dues(model))


def _late_jobs(model: ShopModel) -> Iterator[Term]:
    for n, job in _last_steps(model):
        if job.due is not None:
            due = model.scale.down(job.due)
            late = model.cp.flag(model.hints.ends[n] > due)
            model.cp.model.add(model.ends[n] <= due).only_enforce_if(~late)
            yield Term(late, model.hints.ends[n] > due, 1)


def _setups(model: ShopModel) -> Iterator[Term]:
    nodes, measured = model.graph.nodes, model.graph.shop.measured
    options: list[list[tuple[int, Any]]] = [
        [(int(way.setup), flag) for way, flag in flags.items() if way.setup] for flags in model.choices
    ]
    for n, time, flag in model.changeovers:
        options[n].append((time, flag))
    for n, own in enumerate(options):
        if own and measured[nodes[n].job]:
            yield Term(sum(time * flag for time, flag in own), int(model.hints.setups[n]), 2 * max(t for t, _ in own))


_TERMS: dict[str, Callable[[ShopModel], Iterator[Term]]] = {
    "makespan": _makespan,
    "mean_flow_time": _flow_times,
    "mean_wait": _waits,
    "total_tardiness": _tardiness,
    "weighted_tardiness": _tardiness,
    "max_tardiness": _max_tardiness,
    "late_jobs": _late_jobs,
    "setup_time": _setups,
}
