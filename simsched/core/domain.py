"""What a domain gives the framework."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import msgspec
import numpy as np
import simpy

from simsched.core.clock import Clock
from simsched.core.decision import Action, Column, Policy
from simsched.core.exact import Search, Solver
from simsched.core.schedule import Schedule, Verdict


class Problem(Protocol):
    """A frozen msgspec.Struct, so that it can be saved as JSON and sent to other processes."""

    @property
    def name(self) -> str: ...


class Offer(NamedTuple):
    """A decision as the simulation poses it. `take(index)` carries a feasible action out."""

    time: float
    actions: Sequence[Action]
    features: Mapping[str, Column]
    context: Mapping[str, Any]
    feasible: Sequence[bool] | np.ndarray
    take: Callable[[int], None]
    obstacle: Callable[[int], str] = lambda index: "it cannot start now"  # why a candidate is not feasible


class Simulation(Protocol):
    def offers(self, everyone: bool) -> Iterator[Offer]:
        """The decisions open at this instant.

        The iterator is resumed only if the policy waited; after an action it is dropped and a new one is asked for.
        Deciders for whom nothing has changed may be left out, unless `everyone` is set.
        """

    def schedule(self) -> Schedule:
        """What has been started so far.

        For `play`, a simulation may also have `scene() -> Scene`, and `plans_ahead = True` if it books work before
        its time, so that the chart is not cut at the present. One that poses a decision only once may have
        `put_off(time)`, which is called when the policy waits until that time.
        """


@dataclass(frozen=True, kw_only=True)
class Domain:
    """A kind of problem. Register one under the entry-point group `simsched.domains`."""

    name: str
    summary: str
    problem_type: type
    settings_type: type[msgspec.Struct]
    generate: Callable[[Any, np.random.Generator, int], Problem]  # (settings, generator, position in the batch)
    simulate: Callable[[Any, simpy.Environment, int], Simulation]  # (problem, environment, seed)
    check: Callable[[Any, Schedule], Verdict]
    objective: Callable[[Any], str] = lambda problem: "objective"
    maximize: bool = False
    objectives: tuple[str, ...] = ()  # the metrics that a problem's field `objective` may name, for solvers too
    better_higher: tuple[str, ...] = ()  # among the metrics, for when one of them is made the objective
    feature_meanings: Mapping[str, str] = field(default_factory=dict)
    # The readers return None for a file or name that is not theirs.
    read: Callable[[Path, str], Sequence[Problem] | None] = lambda path, text: None
    read_solution: Callable[[Any, str], Schedule | None] = lambda problem, text: None
    read_plan: Callable[[Any, Path], Schedule | None] = lambda problem, path: None  # a table that gives no times
    named: Callable[[str], Problem | None] = lambda name: None
    # For a problem that did not come from a table: the same with the user's side tables applied.
    with_side_tables: Callable[[Any], Problem] | None = None
    recorded: Callable[[Any], Schedule | None] = lambda problem: None  # the plan that came with the problem
    # Further sheets of a schedule's workbook by title, each a header and then its rows: (problem, schedule).
    sheets: Callable[[Any, Schedule], Mapping[str, Sequence[Sequence[object]]]] = lambda problem, schedule: {}
    clock: Callable[[Any], Clock | None] = lambda problem: None  # where its times stand for dates
    # When each agent or resource is closed, for charts: (problem, first time, last time).
    closed: Callable[[Any, float, float], Mapping[str, Sequence[tuple[float, float]]]] = lambda *given: {}
    steps: Callable[[Any], Mapping[str, str]] = lambda problem: {}  # by task, where the user numbered them
    # A user's schedule table in the problem's own names, with what it leaves out filled in: (problem, schedule).
    complete: Callable[[Any, Schedule], Schedule] = lambda problem, schedule: schedule
    file_settings: tuple[str, ...] = ()  # settings that are also fields of a problem, and so apply to a loaded one
    # Where the checker must know what chance brought: the problem with a seed's draws written in.
    realise: Callable[[Any, int], Problem] = lambda problem, seed: problem
    words: Mapping[str, str] = field(default_factory=dict)  # for charts, such as {"agent": "machine"}
    # Beside the Gantt chart, by name: (problem, schedule, Matplotlib axes).
    pictures: Mapping[str, Callable[[Any, Schedule, Any], None]] = field(default_factory=dict)
    animate: Callable[[Any, Schedule], bytes] | None = None  # a GIF
    follow: Callable[[Any, Schedule], Policy] | None = None  # a plan as a policy, where keeping its order will not do
    # A quicker simulation that itself takes the least or greatest of a feature, if it can. After the arguments of
    # `simulate` come the feature's name, and whether it is the greatest.
    simulate_sorted: Callable[[Any, simpy.Environment, int, str, bool], Simulation | None] = lambda *given: None
    # A quick objective for each sampled run of a model, or None where it has no quick way:
    # (problem, model, seed, variations). The best is then run in SimPy.
    estimate_samples: Callable[[Any, Any, int, Sequence[int]], Sequence[float] | None] = lambda *given: None
    # For `improve`. The problem as about so many consecutive stretches of time, earliest first; or none.
    periods: Callable[[Any, int], Sequence[Problem]] = lambda problem, count: ()
    search_features: Callable[[Any], Sequence[str]] = lambda problem: ()  # those worth searching over; none for all
    # A compiled copy of the episode, which gives the objective of any model of this one's form: (problem, model).
    # Text says why there is none for this problem.
    compile_episode: Callable[[Any, Any], Callable[[Any], float] | str] = lambda problem, model: ""
    solvers: Mapping[str, Solver] = field(default_factory=dict)  # the first is the default
    local_search: Solver | None = None  # improves a start, and returns when that no longer pays
    search: Callable[[Any], Search | None] = lambda problem: None  # in its place, where one suits the problem
    unsolvable: Callable[[Any], str] = lambda problem: ""  # why the solvers cannot take this problem
    # Writes the exact model and a start for other solvers, and returns the files: (problem, start, path).
    export: Callable[[Any, Schedule | None, Path], Sequence[Path]] | None = None
