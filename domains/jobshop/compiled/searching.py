"""What `improve` needs to know of a shop: which features matter, and how to cut a long one into periods."""

from itertools import pairwise

from simsched.core.objective import weights_of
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
_LEAST_IN_A_PERIOD = 20  # jobs; fewer hardly queue
_LEAST_PERIODS = 5  # three to search on and two to judge on


def search_features(shop: Shop) -> list[str]:
    """Returns the features that bear on the shop's objective. A search learns faster from a few than from all."""
    metrics = weights_of(shop.objective)
    names: list[str] = []
    if "makespan" in metrics:
        names += [*_OF_MAKESPAN, "relative_delay", "relative_loss", *flexibility.NAMES]
    if set(metrics) != {"makespan"}:
        names += [*_OF_QUEUES, *_OF_JOBS, *_OF_SHOP, "delay", "setup", "extra_time"]
    if shop.hard_due_dates or any(metric.endswith(("tardiness", "late_jobs")) for metric in metrics):
        names += _OF_DUE_DATES
    return names + sorted({name for job in shop.jobs for operation in job.operations for name in operation.attributes})


def periods(shop: Shop, count: int) -> list[Shop]:
    """Cuts a shop's measured jobs into about `count` periods by their releases.

    Each period is a shop of its own, in which every job counts. If jobs of other periods competed in it without
    being measured, a search would learn to starve them.
    """
    jobs = sorted(shop.jobs, key=lambda job: job.release)[shop.warm_up : len(shop.jobs) - shop.cool_down]
    count = min(count, len(jobs) // _LEAST_IN_A_PERIOD)
    if count < _LEAST_PERIODS or shop.constraints & {"after", "fixed starts"}:
        return []
    edges = [len(jobs) * number // count for number in range(count + 1)]
    if len({jobs[edge].release for edge in edges[:-1]}) < count:
        return []
    parts = []
    for number, (start, stop) in enumerate(pairwise(edges), 1):
        own = tuple(jobs[start:stop])
        families = {operation.family or job.name for job in own for operation in job.operations}
        setups = tuple(setup for setup in shop.setups if {setup.before, setup.after} <= families)
        name = f"{shop.name}, period {number}"
        parts.append(replaced(shop, name=name, jobs=own, setups=setups, warm_up=0, cool_down=0))
    return parts  # type: ignore[return-value]
