"""Solves a shop with PyJobShop, in an interpreter that has it. It shares no code with simsched.

Each line of standard input is JSON: a shop in whole times, the seconds and the threads. Each answer is a line too: the
objective, or null if there is no schedule, and whether that is proved.
"""

import json
import sys
from itertools import groupby, product
from typing import Any

from pyjobshop import Model, SolveStatus
from pyjobshop.solvers.ortools.CPModel import CPModel

REACH = 250  # calendars are written out this far
NEVER = 10_000  # a setup time that rules a succession out
_NATIVE = {
    "makespan": "weight_makespan",
    "mean_flow_time": "weight_total_flow_time",
    "total_tardiness": "weight_total_tardiness",
    "weighted_tardiness": "weight_total_tardiness",
    "max_tardiness": "weight_max_tardiness",
    "late_jobs": "weight_tardy_jobs",
}


def is_open(calendar: dict, time: int) -> bool:
    shifts = [(time - start) % calendar["period"] < end - start for start, end in calendar.get("shifts", ())]
    return (not shifts or any(shifts)) and not any(start <= time < end for start, end in calendar.get("closures", ()))


class Peer:
    """Times are moved on by `zero` where some are negative. A calendar is a resource of its own, with breaks."""

    def __init__(self, shop: dict) -> None:
        self.shop, self.model, self.objective = shop, Model(), shop.get("objective", "makespan")
        self.steps = [(job, operation) for job in shop["jobs"] for operation in job["operations"]]
        early = [job.get("due", 0) for job in shop["jobs"]] + [o.get("start", 0) for _, o in self.steps]
        self.zero = 1 - int(min(early)) if min(early) < 0 or shop.get("setups") else 0
        self.weighting = 2 if any(job.get("weight", 1) % 1 for job in shop["jobs"]) else 1
        self.units = {
            name: [self.model.add_machine() for _ in range(shop.get("capacities", {}).get(name, 1))]
            for name in (*shop["machines"], *shop.get("operators", ()))
        }
        self.hours = {name: self._hours(calendar) for name, calendar in shop.get("calendars", {}).items()}
        by_release = sorted(shop["jobs"], key=lambda job: job.get("release", 0))
        self.measured = by_release[shop.get("warm_up", 0) : len(by_release) - shop.get("cool_down", 0)]
        self.tasks: list[Any] = []
        self.work: list[tuple[int, int]] = []  # each mode's position and duration, for measured jobs
        self.setups: list[tuple[int, int]] = []  # likewise each setup task's
        self.last: list[tuple[int, int, dict]] = []  # each measured job's last task, when its flow begins, and it
        for job in shop["jobs"]:
            self._add_job(job)
        self._add_links()
        for machine in shop["machines"]:
            for unit in self.units[machine]:
                self._add_setups(machine, unit)

    def _hours(self, calendar: dict) -> Any:
        runs = groupby(range(self.zero, REACH), lambda time: is_open(calendar, time - self.zero))
        closed = [list(times) for opened, times in runs if not opened]
        return self.model.add_renewable(0, [(times[0], times[-1] + 1) for times in closed])

    def _add_job(self, job: dict) -> None:
        release, due = int(job.get("release", 0)), job.get("due")
        entered = self.zero + int(min([release, *(o["start"] for o in job["operations"] if _begun(o))]))
        owner = None
        if job in self.measured and (due is not None or self.objective in ("makespan", "mean_flow_time")):
            weight = int(job.get("weight", 1) * self.weighting) if self.objective == "weighted_tardiness" else 1
            owner = self.model.add_job(weight, entered, due_date=None if due is None else self.zero + int(due))
        for operation in job["operations"]:
            limits = {"earliest_start": self.zero + release}
            if operation.get("status"):
                limits = dict.fromkeys(("earliest_start", "latest_start"), self.zero + int(operation["start"]))
            if self.shop.get("hard_due_dates") and due is not None:
                limits["latest_end"] = self.zero + int(due)
            elif self.hours:
                limits["latest_end"] = REACH
            self.tasks.append(task := self.model.add_task(owner, allow_breaks=bool(self.hours), **limits))
            for machine, operator in product(operation["machines"], operation.get("operators", [None])):
                self._add_modes(task, job, operation, machine, operator)
        if job in self.measured:
            self.last.append((len(self.tasks) - 1, entered, job))

    def _add_modes(self, task: Any, job: dict, operation: dict, machine: str, operator: str | None) -> None:
        names = [name for name in (machine, operator) if name in self.units]
        duration = work = int(operation["machines"][machine])
        hours = [self.hours[name] for name in names if name in self.hours]
        if _begun(operation):  # it may have begun in closed time, so its pauses are counted here
            calendars = [self.shop["calendars"][name] for name in names if name in self.hours]
            opened = [t for t in range(REACH) if all(is_open(c, operation["start"] + t) for c in calendars)]
            duration, hours = opened[work - 1] + 1, []
        for units in product(*(self.units[name] for name in names)):
            self.work += [(len(self.model.modes), work)] * (job in self.measured)
            self.model.add_mode(task, [*units, *hours], duration)

    def _add_links(self) -> None:
        named = {}
        for n, (job, operation) in enumerate(self.steps):
            step = next(place for place, other in enumerate(job["operations"]) if other is operation)
            named[job["name"]] = named[f"{job['name']}/{operation.get('step', step)}"] = self.tasks[n]
            if step:
                lag = int(self.steps[n - 1][1].get("lag", 0))
                self.model.add_end_before_start(self.tasks[n - 1], self.tasks[n], lag)
        for task, (_, operation) in zip(self.tasks, self.steps):
            for name in operation.get("after", ()):
                self.model.add_end_before_start(named[name], task)

    def _setup(self, machine: str, before: int | None, n: int) -> int:
        times = {(s.get("machine"), s["before"], s["after"]): s["time"] for s in self.shop.get("setups", ())}
        families = [self.steps[k][1].get("family", self.steps[k][0]["name"]) for k in (before, n) if k is not None]
        changeover = times.get((machine, *families), times.get((None, *families), 0))
        return 0 if _begun(self.steps[n][1]) else int(self.steps[n][1].get("setup", 0) + changeover)

    def _add_setups(self, machine: str, unit: Any) -> None:
        """PyJobShop's setup times run on in closed time, so each setup is an optional task, and they bar the rest."""
        able = [n for n, (_, operation) in enumerate(self.steps) if machine in operation["machines"]]
        if not self.shop.get("setups") and not any(self.steps[n][1].get("setup") for n in able):
            return
        model, hours = self.model, [self.hours[machine]] if machine in self.hours else []
        opening = model.add_task(latest_start=0)
        model.add_mode(opening, unit, 0)
        allowed, everyone = set(), [opening, *(self.tasks[n] for n in able)]
        for n in able:
            rivals = [None, *(before for before in able if before != n)]
            for time in {self._setup(machine, before, n) for before in rivals}:
                target = self.tasks[n]
                if time:
                    self.setups += [(len(model.tasks), time)] * (self.steps[n][0] in self.measured)
                    target = model.add_task(earliest_start=self.zero, allow_breaks=True, optional=True)
                    model.add_mode(target, [unit, *hours], time)
                    everyone.append(target)
                    allowed.add((id(target), id(self.tasks[n])))
                for before in rivals:
                    if self._setup(machine, before, n) == time:
                        allowed.add((id(opening if before is None else self.tasks[before]), id(target)))
        self._bar_the_rest(unit, everyone, allowed)

    def _bar_the_rest(self, unit: Any, everyone: list[Any], allowed: set[tuple[int, int]]) -> None:
        model, opening = self.model, everyone[0]
        for before, after in product(everyone, repeat=2):
            if (id(before), id(after)) not in allowed and before is not after:
                model.add_setup_time(unit, before, after, NEVER)
        for task in everyone[1:]:
            model.add_end_before_start(opening, task)

    def solve(self, seconds: float, threads: int) -> tuple[float | None, bool]:
        plain = len(self.model.tasks) == len(self.tasks) and len(self.measured) == len(self.shop["jobs"])
        native = self.objective in _NATIVE and (self.objective != "makespan" or (plain and not self.zero))
        if native:
            self.model.set_objective(**{_NATIVE[self.objective]: 1})
        cp = CPModel(self.model.data())
        for task in cp.variables.task_vars if not plain else ():
            cp.model.add(task.end < NEVER)
        if native:
            scale = self._scale(self.objective)
        else:  # PyJobShop's own sums give each job one weight for all metrics, so the sum is written on its variables
            scale = 2 * self.weighting * len(self.measured)  # which makes weights in halves whole
            parts = (term.rpartition("*") for term in self.objective.split("+"))
            weights = {name: float(weight or 1) * scale / self._scale(name) for weight, _, name in parts}
            assert all(weight.is_integer() for weight in weights.values())
            cp.model.minimize(sum(int(weight) * self._metric(cp, name) for name, weight in weights.items()))
        result = cp.solve(seconds, num_workers=threads)
        found = result.status in (SolveStatus.OPTIMAL, SolveStatus.FEASIBLE)
        proved = result.status in (SolveStatus.OPTIMAL, SolveStatus.INFEASIBLE)
        return result.objective / scale if found else None, proved

    def _scale(self, metric: str) -> int:
        """Returns how many times larger a metric is in the model."""
        return (
            len(self.measured) if metric.startswith("mean") else self.weighting if metric == "weighted_tardiness" else 1
        )

    def _metric(self, cp: Any, name: str) -> Any:
        tasks, modes = cp.variables.task_vars, cp.variables.mode_vars
        if name == "setup_time":
            return sum(time * tasks[n].present for n, time in self.setups)
        if name.startswith("mean"):
            work = sum(work * modes[n] for n, work in self.work) if name == "mean_wait" else 0
            return sum(tasks[n].end - entered for n, entered, _ in self.last) - work
        if name == "makespan":
            return _greatest(cp, [tasks[n].end - self.zero for n, _, _ in self.last])
        late = [(tasks[n].end - self.zero - int(job["due"]), job) for n, _, job in self.last if "due" in job]
        return self._of_lateness(cp, name, late)

    def _of_lateness(self, cp: Any, name: str, late: list[tuple[Any, dict]]) -> Any:
        if name == "max_tardiness":
            return _greatest(cp, [lateness for lateness, _ in late])
        if name == "late_jobs":
            flags = [cp.model.new_bool_var("") for _ in late]
            for flag, (lateness, _) in zip(flags, late):
                cp.model.add(lateness <= 0).only_enforce_if(~flag)
            return sum(flags)
        weights = [int(job.get("weight", 1) * self.weighting) if name == "weighted_tardiness" else 1 for _, job in late]
        return sum(weight * _greatest(cp, [lateness]) for weight, (lateness, _) in zip(weights, late))


def _greatest(cp: Any, values: list[Any]) -> Any:
    """Returns a variable for the greatest of some values and 0."""
    greatest = cp.model.new_int_var(0, 2 * NEVER, "")
    cp.model.add_max_equality(greatest, [0, *values])
    return greatest


def _begun(operation: dict) -> bool:
    return operation.get("status") in ("started", "done")


if __name__ == "__main__":
    for line in sys.stdin:
        shop, seconds, threads = json.loads(line)
        print(json.dumps(Peer(shop).solve(seconds, threads)), flush=True)
