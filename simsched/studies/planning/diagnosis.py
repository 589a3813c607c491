"""`diagnose`: why each job ends when it does, what would help, and the risk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simsched.core import registry
from simsched.core.capabilities.planning import JobTime
from simsched.core.domain import Problem
from simsched.core.errors import SimschedError
from simsched.core.schedule import TOLERANCE, Schedule, Verdict
from simsched.core.terms import Terms
from simsched.data.handouts import terms_of
from simsched.solving.engines import Engines
from simsched.solving.limits import Limits
from simsched.studies.optimizing import seeds_for
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import indented_table

from .remedies import TriedRemedy, try_remedies
from .risk import Risk, risks_of

# The shares of the time limit for the runs under chance, and for naming the limits that conflict.
_RISK_SHARE, _CONFLICT_SHARE = 0.35, 0.25
_MOST_JOBS_TOLD = 15
_PARTS = ("working", "setup", "lag", "closed")


@dataclass(frozen=True, repr=False, kw_only=True)
class Diagnosis:
    """What `diagnose` returns.

    Attributes:
        problem: The problem.
        schedule: The plan that was examined.
        verdict: What the domain's checker says of that plan.
        jobs: Where each job's time went: unfinished jobs first, then the latest.
        replanned: The best objective that was found with nothing changed but the plan, or None if no plan is feasible.
        remedies: The changes that do better than that, the best first.
        tried: How many changes were tried.
        conflict: If no feasible plan was found, a small set of limits that no plan can keep together.
        risks: With a setting of chance, each job's `chance_late` and `p90_end` by its name.
        runs: How many simulated runs the risks rest on.
    """

    problem: Problem
    schedule: Schedule
    verdict: Verdict
    jobs: tuple[JobTime, ...]
    replanned: float | None
    remedies: tuple[TriedRemedy, ...]
    tried: int
    conflict: tuple[str, ...] = ()
    risks: Mapping[str, Risk] = field(default_factory=dict)
    runs: int = 0

    @property
    def objective(self) -> float:
        """The objective of the plan that was examined."""
        return self.verdict.objective

    def to_dict(self) -> dict[str, Any]:
        """Returns the result as `--json` prints it."""
        return {
            "problem": self.problem.name,
            **self.verdict.to_dict(),
            "jobs": [self._job_as_dict(job) for job in self.jobs],
            "replanned": self.replanned,
            "remedies": [remedy._asdict() for remedy in self.remedies],
            "conflict": list(self.conflict),
            "runs": self.runs,
        }

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else indented_table(part, len(part[0])) for part in self._parts()
        )

    def _repr_html_(self) -> str:
        title, *rest = self._parts()
        return html_summary(str(title), *rest)

    def _job_as_dict(self, job: JobTime) -> dict[str, object]:
        time = {name: getattr(job, name) for name in _PARTS} | {"waiting": dict(job.waiting)}
        flow_time = None if job.end is None else job.end - job.entered
        found = {"job": job.job, "end": job.end, "flow_time": flow_time, "tardiness": job.tardiness, "time": time}
        return found | {"reason": job.reason} | (self.risks[job.job]._asdict() if job.job in self.risks else {})

    def _parts(self) -> list[str | list[list[str]]]:
        """Returns the sentences and tables that describe the result, the title first."""
        say, name = terms_of(self.problem), registry.domain_of(self.problem).objective(self.problem)
        troubled = [job for job in self.jobs if job.end is None or job.tardiness > TOLERANCE]
        count = f"{len(troubled)} of {len(self.jobs)} late or unfinished" if troubled else "nothing is late"
        title = f"{self.problem.name}: {say.label(name)} {say.amount(name, self.objective)}; {count}"
        at_risk = sorted(self.jobs, key=lambda job: -self.risks[job.job].chance_late if job.job in self.risks else 0)
        shown = at_risk if self.risks else troubled or list(self.jobs)
        parts: list[str | list[list[str]]] = [
            title,
            "Where the time goes:",
            self._job_rows(shown[:_MOST_JOBS_TOLD], say),
        ]
        if (more := len(shown) - _MOST_JOBS_TOLD) > 0:
            parts.append(f"  ... and {more} more; --json lists them all.")
        if self.risks:
            parts.append(f"The chances come from {self.runs} simulated runs that follow this plan.")
        # For a late job of a shop, the reason only repeats its row of the table.
        travels = registry.domain_of(self.problem).agents_travel
        unexplained = [job for job in troubled if job.reason and (travels or job.end is None)]
        parts += (
            job.reason if job.job in job.reason else f"{job.job}: {job.reason}" for job in unexplained[:_MOST_JOBS_TOLD]
        )
        return [*parts, *self._advice(say, name, bool(troubled))]

    def _job_rows(self, jobs: Sequence[JobTime], say: Terms) -> list[list[str]]:
        headings = {"setup": "travel"} if registry.domain_of(self.problem).agents_travel else {}
        columns = {
            "job": [job.job for job in jobs],
            "ends": ["unfinished" if job.end is None else say.time(job.end) for job in jobs],
            "late by": [_span(job.tardiness, say) for job in jobs],
            **{headings.get(name, name): [_span(getattr(job, name), say) for job in jobs] for name in _PARTS},
            "waiting": [_waits(job.waiting, say) for job in jobs],
        }
        if self.risks:
            risks = [self.risks.get(job.job, Risk(1.0, None)) for job in jobs]
            columns["chance late"] = [f"{risk.chance_late:.0%}" for risk in risks]
            columns["9 in 10 end by"] = ["" if risk.p90_end is None else say.time(risk.p90_end) for risk in risks]
        columns = {heading: cells for heading, cells in columns.items() if any(cells)}
        return [list(columns), *map(list, zip(*columns.values()))]

    def _advice(self, say: Terms, name: str, any_late: bool) -> list[str | list[list[str]]]:
        parts: list[str | list[list[str]]] = []
        if self.conflict:
            parts += ["No plan can keep all of these limits:", *(f"  {limit}" for limit in self.conflict)]
        elif self.replanned is None:
            parts.append("No feasible plan was found in the time.")
        elif self.replanned < self.objective - TOLERANCE or not self.verdict.valid:
            parts.append(f"Replanning alone gives {say.amount(name, self.replanned)}. `replan` shows what would move.")
        if self.remedies:
            rows = [[_outcome(remedy, say, name), remedy.change] for remedy in self.remedies]
            parts += ["What would help, each with replanning:", [[say.label(name), "change"], *rows]]
        elif self.tried:
            parts.append(f"Of {self.tried} changes that were tried, none was found to help beyond replanning.")
        if any_late and name == "makespan" and "total_tardiness" in self.verdict.metrics and self.verdict.valid:
            parts.append("Remedies are judged by the makespan. To aim at due dates, add --objective total_tardiness.")
        return parts


def diagnose(
    problem: Problem, as_given: Problem, plan: Schedule | None, now: float | None, limits: Limits, seed: int
) -> Diagnosis:
    """Examines a plan, or else the best that can be found. `problem` is `as_given` with nothing left to chance.

    With a time `now`, the plan is first repaired, and no remedy may change what it begins before then.
    """
    domain = registry.domain_of(problem)
    if domain.job_times is None:
        raise SimschedError(f"a {domain.name} plan cannot be diagnosed. Give a shop or a routing problem.")
    is_random, held = as_given != problem, problem
    if now is not None and domain.repair is not None:
        held, plan = domain.repair(problem, plan or (), now)
    solving = replace(limits, seconds=limits.seconds * (1 - _RISK_SHARE * is_random))
    with Engines(held, solving, seed, waits_for_compiler=True) as engines:
        seeds = seeds_for(held, solving, seed, start=plan)
        baseline, remedies, tried = try_remedies(held, plan or (), seeds, engines, seed)
    plan = baseline.schedule if plan is None else plan
    solvable = bool(baseline.improvements)
    risks, runs = risks_of(as_given, plan, seed, _RISK_SHARE * limits.seconds) if is_random else ({}, 0)
    jobs = sorted(
        domain.job_times(problem, plan), key=lambda job: (job.end is not None, -job.tardiness, -(job.end or 0))
    )
    return Diagnosis(
        problem=problem,
        schedule=plan,
        verdict=domain.check(problem, plan),
        jobs=tuple(jobs),
        replanned=baseline.objective if solvable else None,
        remedies=tuple(remedies),
        tried=tried,
        conflict=() if solvable else tuple(domain.conflict(held, _CONFLICT_SHARE * limits.seconds)),
        risks=risks,
        runs=runs,
    )


def _span(length: float, say: Terms) -> str:
    return say.span(length) if length > TOLERANCE else ""


def _waits(waiting: Mapping[str, float], say: Terms) -> str:
    longest = sorted((pair for pair in waiting.items() if pair[1] > TOLERANCE), key=lambda pair: -pair[1])
    return ", ".join(f"{say.span(length)} for {resource}" for resource, length in longest[:3]) + ", ..." * (
        len(longest) > 3
    )


def _outcome(remedy: TriedRemedy, say: Terms, name: str) -> str:
    faults = f", with {remedy.faults} still undone or broken" if remedy.faults else ""
    return f"{say.amount(name, remedy.objective)}{faults}"
