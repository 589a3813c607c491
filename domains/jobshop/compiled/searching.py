"""What `improve` needs to know of a shop: which features matter, and how to cut a long one into periods."""

from itertools import pairwise

from simsched.data.problems import replaced

from ..features import flexibility
from ..problem import Shop

_OF_QUEUES = ("duration", "next_step_time", "work_in_next_queue", "next_inflow", "wait_at_next", "idle_ahead")
_OF_JOBS = ("work_remaining", "steps_remaining", "work_in_route", "wait_in_route", "heavy_work_ahead", "queue_work")
_OF_SHOP = ("work_in_second_queue", "mean_queue_work")
_OF_DUE_DATES = ("slack", "time_to_due", "slack_per_work", "slack_per_step", "weight")
_OF_MAKESPAN = (
    *("relative_duration", "finish_lag", "criticality", "work_share", "work_lag", "step_share", "next_duration"),
    *("next_load", "next_queue", "feeding", "heavy_work", "progress", "machine_load"),
)
_LEAST_IN_A_PERIOD, _LEAST_PERIODS = 20, 5


def search_features(shop: Shop) -> list[str]:
    """A search learns faster from a few. Those that never vary in a shop are dropped later."""
    if shop.objective == "makespan":
        names = [*_OF_MAKESPAN, "relative_delay", "relative_loss", *flexibility.NAMES]
    else:
        names = [*_OF_QUEUES, *_OF_JOBS, *_OF_SHOP, "delay", "setup", "extra_time"]
    if shop.hard_due_dates or shop.objective.endswith(("tardiness", "late_jobs")):
        names += _OF_DUE_DATES
    return names + sorted({name for job in shop.jobs for operation in job.operations for name in operation.attributes})


def periods(shop: Shop, count: int) -> list[Shop]:
    """Each measures the jobs released in it. Some before them run first, so that the shop is not empty."""
    jobs = sorted(shop.jobs, key=lambda job: job.release)
    first, end = shop.warm_up, len(jobs) - shop.cool_down
    count = min(count, (end - first) // _LEAST_IN_A_PERIOD)
    if count < _LEAST_PERIODS or shop.constraints & {"after", "fixed starts"}:
        return []
    edges = [first + (end - first) * n // count for n in range(count + 1)]
    if len({jobs[edge].release for edge in edges[:-1]}) < count:
        return []
    parts = []
    for number, (start, stop) in enumerate(pairwise(edges), 1):
        own = tuple(jobs[max(0, start - max(stop - start, shop.warm_up)) : stop])
        families = {operation.family or job.name for job in own for operation in job.operations}
        setups = tuple(setup for setup in shop.setups if {setup.before, setup.after} <= families)
        measures = {"warm_up": len(own) - (stop - start), "cool_down": 0}
        parts.append(replaced(shop, name=f"{shop.name}, period {number}", jobs=own, setups=setups, **measures))
    return parts  # type: ignore[return-value]
