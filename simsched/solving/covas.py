"""Collaborative optimisation: seeds go in, and the best checked schedule and a proven bound come out at any time."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from simsched.core import registry
from simsched.core.costs import Costs
from simsched.core.domain import Problem
from simsched.core.errors import warn
from simsched.core.schedule import TOLERANCE, Schedule

from .engines import HANDOVER, LONGEST_WAIT, Engines
from .limits import DEFAULT_GAP, Limits, require_solver
from .result import Optimization, StoppedBy
from .stages import SMALL, Ended, search_in

Watcher = Callable[[Optimization], None]

# Seeds may take this share of the time limit. The rest belongs to the engines.
_SEEDING_SHARE = 0.5
# Within the default gap a proof is often moments away, so the solver gets this much longer: a share, and seconds.
_EXTRA_SHARE_FOR_PROOF, _EXTRA_SECONDS_FOR_PROOF = 0.1, 0.3
# An engine that ends later than this share of its time, less these seconds, counts as stopped by the time limit.
_NEARLY_ALL, _NEARLY_ALL_SECONDS = 0.9, 0.3
# The search for earlier work among equal plans gets this share of the time that the main search took, but at least
# these seconds if they are left.
_TIE_SHARE, _LEAST_TIE_SECONDS = 0.05, 0.5
# An objective of 0, such as no tardiness, is met by many poor plans, so there that search gets far more.
_TIE_SHARE_AT_ZERO, _LEAST_TIE_SECONDS_AT_ZERO = 0.1, 2.0
_NOTABLE_OVERRUN = 1.0  # seconds


class Seeds(NamedTuple):
    """The schedules that an optimisation starts from. Each is made only when it is asked for.

    Attributes:
        given: The user's own plan, and what was made of it. All are tried.
        samples: A policy's schedule, then variations on it.
        wanted_samples: How many of those to try. More are tried for as long as the engines are loading.
        rules: The schedules of the built-in rules. All are tried, unless a plan is already known to be optimal.
    """

    given: Iterable[Schedule] = ()
    samples: Iterable[Schedule] = ()
    wanted_samples: int = 1
    rules: Iterable[Schedule] = ()


def optimize(
    problem: Problem,
    seeds: Seeds,
    engines: Engines,
    watch: Watcher = lambda state: None,
    breaks_ties: bool = True,
    until: float | None = None,
) -> Optimization:
    """Returns the best schedule that the seeds and the engines give within the limits, or at Ctrl-C.

    Args:
        problem: The problem, with nothing left to chance.
        seeds: The schedules to start from.
        engines: The engines, which also hold the limits.
        watch: Is shown the state whenever it changes, and a few times a second.
        breaks_ties: Whether to end by looking for a plan that is as good and finishes its work earlier.
        until: The second of the time limit at which to stop, if other work is to follow.
    """
    run = _Run(problem, engines, watch)
    breaks_ties = breaks_ties and registry.domain_of(problem).search_with_costs(problem, frozenset()) is not None
    tie_seconds = _TIE_SHARE * engines.limits.seconds * breaks_ties
    until = (engines.limits.seconds if until is None else until) - tie_seconds
    try:
        rules = iter(seeds.rules)
        run.try_seeds(seeds, rules, until)
        stop = run.search(until, rules)
        if stop == "time limit":
            engines.explain_silence()
        # A user who allows a wide gap wants an answer quickly.
        if breaks_ties and run.state.improvements and (stop != "gap" or engines.limits.gap <= DEFAULT_GAP):
            run.break_ties()
        run.try_last_rules(rules)
    except KeyboardInterrupt:
        stop = "interrupt"
    return replace(without_false_bounds(run.state), seconds=round(engines.limits.elapsed, 4), stopped_by=stop)


class _Run:
    """One optimisation as it goes. Its `state` is complete at every moment, since Ctrl-C may come at any."""

    def __init__(self, problem: Problem, engines: Engines, watch: Watcher) -> None:
        self._problem, self._engines, self._limits, self._watch = problem, engines, engines.limits, watch
        self._domain = registry.domain_of(problem)
        self.state = Optimization.of(problem)

    def try_seeds(self, seeds: Seeds, rules: Iterator[Schedule], until: float) -> None:
        """Tries what must come before the search, and more while the engines are still loading."""
        for schedule in seeds.given:
            self._try(schedule, "start")
        began, latest = self._engines.elapsed, _SEEDING_SHARE * until
        for count, schedule in enumerate(seeds.samples, 1):
            self._try(schedule, "policy" if count == 1 else "sampling")
            each = (self._engines.elapsed - began) / count
            # A spare sample is not worth making the engines wait for it.
            no_spare_time = self._engines.is_loaded or each > LONGEST_WAIT
            if self._engines.elapsed + each > latest or (count >= seeds.wanted_samples and no_spare_time):
                break
        while not self._engines.is_loaded and self._engines.elapsed < latest and self._try_rule(rules):
            pass

    def search(self, until: float, rules: Iterator[Schedule]) -> StoppedBy:
        """Lets the engines run until the second `until`, and says why they stopped. Rules fill the wait."""
        engines, limits, planned = self._engines, self._limits, until
        engines.wait_until_loaded()
        start = None if self.state.verdict is None else self.state.schedule
        if not engines.begin(self._problem, start, until - engines.elapsed - HANDOVER):
            return "time limit"
        has_rules = True
        # Where other work follows, a job that overruns a little is cheaper to wait for than to replace.
        until = min(until + engines.patience, limits.seconds)
        while True:
            received = engines.next_message(0 if has_rules else min(LONGEST_WAIT, until - engines.elapsed))
            if received:
                self.state = self.state.with_message(received[1], received[0])
            elif has_rules and engines.elapsed < until:
                has_rules = self._try_rule(rules)
                continue
            within_gap = self.state.gap is not None and self.state.gap <= limits.gap
            if within_gap:
                for_proof = engines.elapsed * (1 + _EXTRA_SHARE_FOR_PROOF) + _EXTRA_SECONDS_FOR_PROOF
                until = min(until, for_proof if limits.gap <= DEFAULT_GAP else 0)
            self._watch(replace(self.state, seconds=engines.elapsed))
            if self.state.status in ("optimal", "infeasible"):
                return "proof"
            # Messages that came in time are all read first.
            if (received[0] if received else engines.elapsed) >= until or (received and isinstance(received[1], Ended)):
                out_of_time = engines.elapsed > _NEARLY_ALL * planned - _NEARLY_ALL_SECONDS
                return "gap" if within_gap else "time limit" if out_of_time else "solver"

    def break_ties(self) -> None:
        costs = Costs(target=self.state.improvements[-1].objective)
        seconds = max(_TIE_SHARE * self._engines.elapsed, _LEAST_TIE_SECONDS)
        if costs.target == 0:
            seconds = max(_TIE_SHARE_AT_ZERO * self._limits.seconds, _LEAST_TIE_SECONDS_AT_ZERO)
        for at, message in self._engines.run(self._problem, self.state.schedule, seconds, costs):
            self.state = self.state.with_message(message, at)

    def try_last_rules(self, rules: Iterator[Schedule]) -> None:
        """The result may never be worse than a rule's, so any that are still untried run even past the limit."""
        began = max(self._engines.elapsed, self._limits.seconds)
        while self._try_rule(rules):
            pass
        if (overrun := self._engines.elapsed - began) > _NOTABLE_OVERRUN:
            warn(
                f"trying every built-in rule took {overrun:.0f} s beyond the time limit. "
                "To start from one policy alone, name it with --policy."
            )

    def _try_rule(self, rules: Iterator[Schedule]) -> bool:
        """Tries the next rule, and says whether there was one that could still help."""
        # No metric that is minimised can go below 0.
        is_zero = bool(self.state.improvements) and not self.state.maximize and self.state.objective == 0
        if is_zero or self.state.status in ("optimal", "infeasible") or (schedule := next(rules, None)) is None:
            return False
        self._try(schedule, "rules")
        return True

    def _try(self, schedule: Schedule, stage: str) -> None:
        verdict = self._domain.check(self._problem, schedule)
        self.state = self.state.with_schedule(schedule, verdict, stage, round(self._engines.elapsed, 4))
        self._watch(self.state)


def without_false_bounds(state: Optimization) -> Optimization:
    """Drops any bound that a feasible schedule beats. Such a bound is a solver's fault, since the checker decides."""
    if not state.gap or not state.bounds:
        return state
    sign, best = -1 if state.maximize else 1, state.objective or 0
    true = tuple(step for step in state.bounds if sign * step[1] <= sign * best + TOLERANCE * abs(best))
    if len(true) < len(state.bounds):
        warn(f"the solver claimed a bound of {state.bounds[-1][1]:g}, which a checked schedule beats. It is ignored.")
    return replace(state, bounds=true)


def solved_plan(problem: Problem, make_start: Callable[[], Schedule], seconds: float, seed: int) -> Schedule:
    """Returns the plan that the policy `solver` follows.

    It uses one thread, and on a small problem the exact solver alone, so that a proved plan is the same every time.
    """
    require_solver(problem, None)
    start, search = make_start(), search_in(problem, None, True)
    large = len(start) > SMALL or (search is not None and search.alone)
    with Engines(problem, Limits(seconds, 0.0, workers=1), seed, local_search=large) as engines:
        result = optimize(problem, Seeds(samples=[start]), engines, breaks_ties=False)
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    return result.schedule
