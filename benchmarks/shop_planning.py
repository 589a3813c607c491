"""CPU time to repair a large plan, and what the schedulability test costs and saves in shops with hard due dates."""

import time
import warnings
from collections.abc import Callable

from msgspec.structs import replace

import simsched
from simsched.core.calendar import Calendar
from simsched.domains.jobshop import DOMAIN, Shop


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def repair() -> None:
    """After a breakdown and with five new jobs, in a flexible shop with shifts and changeovers."""
    size = {"jobs": 505, "steps": 10, "machines": 20, "flexibility": 2, "setup": 20, "release_gap": 20, "due_factor": 4}
    shifts, shop = Calendar(1440, ((0, 960),)), simsched.generate("jobshop", **size)[0]
    shop = replace(shop, objective="total_tardiness", calendars=dict.fromkeys(shop.machines, shifts))
    plan = simsched.run(replace(shop, jobs=shop.jobs[:500]), "edd").schedule
    rush = tuple(replace(job, release=2000, due=4000) for job in shop.jobs[500:])
    calendars = shop.calendars | {"0": replace(shifts, closures=((2000, 2600),))}
    changed, repaired = replace(shop, jobs=shop.jobs[:500] + rush, calendars=calendars), []
    seconds = cpu_seconds(lambda: repaired.append(DOMAIN.repair(changed, plan, 2000)))
    feasible = DOMAIN.check(changed, repaired[0].schedule).valid
    print(f"repair of {changed.operation_count:,} operations: {seconds:.2f} s, feasible: {feasible}")


def schedulability() -> None:
    size = {"jobs": 20, "machines": 6, "release_gap": 90, "due_factor": 2.2, "hard_due_dates": True}
    for rule in ("spt", "fifo", "edd"):
        late, seconds = {}, {}
        for policy in (rule, f"checked:{rule}") * 3:
            shops: list[Shop] = simsched.generate("jobshop", 100, 1, **size)
            episodes: list[simsched.Episode] = []
            took = cpu_seconds(lambda: episodes.extend(simsched.run(shop, policy) for shop in shops))  # noqa: B023
            seconds[policy] = min(took, seconds.get(policy, took))
            late[policy] = sum(not episode.verdict.valid for episode in episodes)
        ratio = seconds[f"checked:{rule}"] / seconds[rule]
        print(f"{rule}: {late[rule]} of 100 infeasible, checked {late[f'checked:{rule}']}; {ratio:.2f} times as long")


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        repair()
        schedulability()
