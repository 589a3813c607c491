import re
from collections import Counter

import msgspec
import numpy as np
import pytest
import vrplib
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from simsched import SimschedError
from simsched.core import registry
from simsched.domains.vrptw import Agent, RelativeDeadline, Resource, Routing, Task, WaitConstraint
from simsched.policies import vrptw_expert
from tests.strategies import routings

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
NEED_A_NEXT_QUEUE = {"winq", "2pt+winq+npt", "hildebrandt", "ferreira"}
POLICIES = sorted(registry.policies_for("vrptw").keys() - NEED_A_NEXT_QUEUE)


@settings(max_examples=200)
@given(routings(), st.sampled_from(POLICIES), st.integers(0, 99))
def test_a_policy_can_be_late_but_breaks_nothing_else(problem, policy, seed):
    episode = simsched.run(problem, policy, seed)
    assert {v.kind for v in episode.violations} <= {"deadline", "relative deadline", "return"}
    assert {v.task for v in episode.violations if v.kind != "return"} == {e.task for e in episode.schedule if e.late}
    assert sorted([*episode.unfinished, *(e.task for e in episode.schedule)]) == [task.name for task in problem.tasks]


def chain(**fields):
    tasks = (Task("dig", 4, 3, 4, ("crane",)), Task("pour", 2, 3, 0, ("crane",), deadline=30), Task("paint", 1, 3, 0))
    waits = (WaitConstraint("dig", "pour", 3),)
    agents = (Agent("one"), Agent("two", speed=0.5))
    return Routing(**{"agents": agents, "resources": (Resource("crane"),), "tasks": tasks, "waits": waits} | fields)


def test_times_match_a_calculation_by_hand():
    schedule = simsched.run(chain(agents=(Agent("one"),)), "edd").schedule
    assert [(e.task, e.start, e.end) for e in schedule] == [("dig", 5, 9), ("pour", 13, 15), ("paint", 15, 16)]


def test_a_deadline_implies_one_for_what_must_come_before():
    assert chain().network.latest_end.tolist() == [30 - 2 - 3, 30, np.inf]


def test_a_cycle_and_a_contradiction_are_named():
    with pytest.raises(SimschedError, match="cycle: dig -> pour -> dig"):
        chain(waits=(WaitConstraint("dig", "pour"), WaitConstraint("pour", "dig")))
    with pytest.raises(SimschedError, match=r"contradict.*pour must end within 8 of the start of dig"):
        chain(relative_deadlines=(RelativeDeadline("dig", "pour", 8),))


@pytest.mark.parametrize(
    ("task", "change", "kind"),
    [
        ("dig", {"start": 4, "end": 8}, "travel"),
        ("dig", {"resource": ""}, "resource"),
        ("dig", {"end": 8}, "duration"),
        ("pour", {"start": 11, "end": 13, "agent": "two"}, "wait"),
        ("pour", {"start": 7, "end": 9, "agent": "two"}, "resource capacity"),
        ("pour", {"start": 29, "end": 31}, "deadline"),
        ("paint", {"start": 14, "end": 15}, "overlap"),
        ("paint", {"agent": "three"}, "unknown agent"),
    ],
)
def test_the_checker_names_each_kind_of_fault(task, change, kind):
    schedule = simsched.run(chain(agents=(Agent("one"),)), "edd").schedule
    assert simsched.check(chain(), schedule).verdict.valid
    spoiled = [entry._replace(**change) if entry.task == task else entry for entry in schedule]
    assert kind in {violation.kind for violation in simsched.check(chain(), spoiled).violations}


@pytest.mark.parametrize(
    ("weight", "rule"), [("ANGLE_WEIGHT", "travel"), ("SWEEP_WEIGHT", "travel"), ("DEADLINE_WEIGHT", "resources")]
)
def test_the_experts_rules_occur_equally_and_each_weight_matters(monkeypatch, weight, rule):
    rules, changed = Counter(), []

    def compare_with_weight_at_zero(decision):
        answer = vrptw_expert.expert(decision)
        rules[vrptw_expert.bottleneck(decision)] += isinstance(answer, int)
        with monkeypatch.context() as patch:
            patch.setattr(vrptw_expert, weight, 0)
            if vrptw_expert.bottleneck(decision) == rule and isinstance(answer, int):
                changed.append(vrptw_expert.expert(decision) != answer)
        return answer

    simsched.compare("vrptw", [compare_with_weight_at_zero], episodes=60)
    assert min(rules.values()) > 0.3 * rules.total()
    assert np.mean(changed) >= 0.02


@pytest.mark.slow
def test_every_real_file_runs_and_breaks_nothing(shared):
    problems = simsched.load_all(shared / "routing")
    assert len(problems) == 40
    for problem in problems:
        episode = simsched.run(problem, "nearest")
        assert not episode.violations, problem
        assert len(episode.schedule) > 0.8 * len(problem.tasks)


@pytest.mark.slow
def test_every_solution_file_is_feasible_at_its_stated_cost(shared, cli):
    solutions = list((shared / "routing").rglob("*.sol"))
    assert len(solutions) == 35
    for solution in solutions:
        (problem,) = (path for path in solution.parent.glob(f"{solution.stem}.*") if path != solution)
        outcome = cli("check --json", problem, solution)
        assert outcome.code == 0
        assert outcome.json["objective"] == pytest.approx(float(re.search(r"Cost\W+([\d.]+)", solution.read_text())[1]))


def test_distances_and_windows_read_as_vrplib_reads_them(shared):
    for path in [*(shared / "routing" / "vrplib").glob("*.vrp"), *(shared / "routing" / "large").glob("ORTEC*")]:
        theirs, ours = vrplib.read_instance(path), msgspec.structs.replace(simsched.load(path), rounding="exact")
        count = len(ours.tasks)
        assert ours.map.distance(count, np.arange(count)) == pytest.approx(theirs["edge_weight"][0, 1:])
        assert [task.release for task in ours.tasks] == theirs["time_window"][1:, 0].tolist()
        assert [task.demand for task in ours.tasks] == theirs["demand"][1:].tolist()
