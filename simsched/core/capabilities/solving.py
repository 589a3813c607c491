"""Optimising a domain's problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Generic

from simsched.core.costs import CostKind
from simsched.core.exact import Search, Solver
from simsched.core.problem import ProblemT
from simsched.core.schedule import Schedule


@dataclass(frozen=True, kw_only=True)
class Solving(Generic[ProblemT]):
    """The engines that `optimize` runs on a domain's problems.

    Attributes:
        solvers: The exact solvers by name. The first is the default.
        local_search: An engine that improves a start, and returns when that no longer pays.
        search: `(problem)` gives an engine that suits this problem better than `local_search`, if there is one.
        search_with_costs: `(problem, kinds)` gives an engine that minimises the objective together with cost terms of
            these kinds, or None if no engine supports them all. With no kinds, the engine is given an objective that
            has been reached as its target, and looks for a plan that is as good and finishes its work earlier.
        rival_rules: `(problem)` names the built-in rules that could give a good plan, so that `optimize` tries them and
            is never worse than they are. None stands for all of them.
        unsolvable: `(problem)` says why the engines cannot take this problem, or gives an empty string if they can.
        export: `(problem, start, path)` writes the exact model and a start for other solvers, and gives the files.
    """

    solvers: Mapping[str, Solver] = field(default_factory=dict)
    local_search: Solver | None = None
    search: Callable[[ProblemT], Search | None] = lambda problem: None
    search_with_costs: Callable[[ProblemT, frozenset[CostKind]], Search | None] = lambda problem, kinds: None
    rival_rules: Callable[[ProblemT], Sequence[str] | None] = lambda problem: None
    unsolvable: Callable[[ProblemT], str] = lambda problem: ""
    export: Callable[[ProblemT, Schedule | None, Path], Sequence[Path]] | None = None
