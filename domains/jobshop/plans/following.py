"""A shop's plan as a policy."""

from dataclasses import replace

from simsched.core import registry
from simsched.core.decision import Answer, Decision, Policy, Wait
from simsched.core.errors import listing, warn
from simsched.core.loop import play
from simsched.core.schedule import TOLERANCE, Schedule

from ..checker import check
from ..entries import with_units
from ..parts import NO_MACHINE, task_name
from ..problem import Shop
from ..simulation.disruptions import without_chance
from .recorded import as_simulated, recorded
from .repair import with_missing_work


def follow(shop: Shop, plan: Schedule) -> Policy:
    """Returns a policy that follows a plan. Work that the plan lacks is fitted in, with a note.

    The planner's own plan keeps its times. So does a feasible plan of a shop with constraints, where starting sooner
    could spoil it. Any other plan keeps its order, and starts each operation as soon as that allows.
    """
    own, plan = plan == recorded(shop), with_units(shop, plan)
    plan = as_simulated(shop, _whole(shop, plan))
    if not own and not shop.constraints:
        return _in_order(shop, plan)
    if shop.is_random:
        return _no_sooner(shop, plan) if own else _in_order(shop, plan)
    if own and (faults := check(shop, plan).violations):
        warn(
            f"the recorded plan cannot be kept ({faults[0].message}), so it is followed with delays. "
            "`simsched check` names every fault."
        )
        plan = play(registry.domain_of(shop), shop, _no_sooner(shop, plan), 0)
    return _in_order(shop, plan) if check(shop, plan).violations else _on_time(shop, plan)


def _whole(shop: Shop, plan: Schedule) -> Schedule:
    planned = {entry.task for entry in plan}
    lacking = {job.name: None for task, (job, _) in shop.tasks.items() if task not in planned}
    if not lacking:
        return plan
    warn(
        f"the plan lacks work of {listing(lacking, 5)}, which is fitted into the first gaps that hold it. "
        "`simsched replan` finds the best place for it."
    )
    return with_missing_work(without_chance(shop), plan)


def _in_order(shop: Shop, plan: Schedule) -> Policy:
    """Keeps the plan's order, leaving out the operations that the simulation starts without asking."""
    unasked = {
        task_name(job, step)
        for job, step in shop.steps
        if (one := job.operations[step]).status
        or (one.start is None and not one.operators and list(one.machines) == [NO_MACHINE])
    }
    policy = registry.wrapper("replay")(tuple(entry for entry in plan if entry.task not in unasked))
    policy.improvises = True  # type: ignore[attr-defined]
    return policy


def _on_time(shop: Shop, plan: Schedule) -> Policy:
    """Each operation is booked as soon as it has its turn, so the slack in a plan is not recorded as waiting."""
    in_order, starts = _in_order(shop, plan), {entry.task: entry.start for entry in plan}

    def decide(decision: Decision) -> Answer:
        if isinstance(answer := in_order(decision), int):
            decision.actions.booked = starts[decision.actions[answer].task]  # type: ignore[attr-defined]
        return answer

    return decide


def _no_sooner(shop: Shop, plan: Schedule) -> Policy:
    """Begins nothing, its setup included, before the plan does. This is for shops in which times will slip."""
    in_order = _in_order(shop, plan)
    begins = {e.task: min([e.start, *(phase.start for phase in e.phases if phase.kind == "setup")]) for e in plan}

    def decide(decision: Decision) -> Answer:
        times = [begins.get(action.task, 0.0) for action in decision.actions]
        early = [time for time, able in zip(times, decision.feasible) if able and time > decision.time + TOLERANCE]
        due = [able and time <= decision.time + TOLERANCE for time, able in zip(times, decision.feasible)]
        answer = in_order(replace(decision, feasible=due, must_act=decision.must_act and not early))
        return Wait(answer.awaited, until=min(early)) if early and isinstance(answer, Wait) else answer

    return decide
