import csv
from itertools import combinations
from statistics import fmean

import fjsplib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.core import registry
from simsched.domains.jobshop import Job, Operation, Setup, Shop
from tests.strategies import shops

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
POLICIES = sorted(registry.policies_for("jobshop"))


@settings(max_examples=150)
@given(shops(chance=True), st.sampled_from(POLICIES), st.integers(0, 99))
def test_every_policy_finishes_and_breaks_nothing_but_due_dates(shop, policy, seed):
    episode = simsched.run(shop, policy, seed)
    assert not episode.unfinished
    late = {entry.task for entry in episode.schedule if entry.late and shop.hard_due_dates}
    assert {(v.kind, v.task) for v in episode.violations} == {("deadline", task) for task in late}
    for a, b in combinations(episode.schedule, 2):  # once more, without the checker
        if a.agent == b.agent or a.job == b.job:
            assert min(a.end, b.end) <= max(a.start, b.start) + 1e-6


@settings(max_examples=80)
@given(shops(chance=True), st.sampled_from(["spt", "lpt", "mwkr", "mopnr"]))
def test_a_rule_that_the_shop_applies_by_itself_gives_the_schedule_that_it_gives_when_asked(shop, name):
    def single(job):
        return replace(job, operations=tuple(Operation(dict([*o.machines.items()][:1])) for o in job.operations))

    shop, rule = replace(shop, jobs=tuple(map(single, shop.jobs))), registry.policies()[name]
    shop = replace(shop, setups=(), hard_due_dates=False) if len(shop.jobs) > 2 else shop
    assert simsched.run(shop, rule).schedule == simsched.run(shop, lambda decision: rule(decision)).schedule


def test_mwkr_gives_the_published_makespan_on_ta01():
    assert simsched.run("ta01", "mwkr").objective == 1491


@pytest.mark.slow
def test_mwkr_and_its_apprentice_have_the_published_mean_gap(shared):
    model = simsched.train(simsched.record("jobshop", "mwkr", episodes=10, seed=1))
    names = [f"ta{n:02}" for n in range(1, 81)]
    result = simsched.compare(names, ["mwkr", model], best_known=shared / "jobshop" / "best-known.csv")
    gaps = {row.policy: row.gap for row in result.summary}
    assert gaps["mwkr"] == pytest.approx(0.195, abs=0.005)
    assert gaps["apprentice"] == pytest.approx(gaps["mwkr"], abs=0.02)


@pytest.mark.slow
def test_taillard_instances_from_seeds_equal_the_published_files(shared):
    for name in (f"ta{n:02}" for n in range(1, 81)):
        assert simsched.load(name).jobs == simsched.load(shared / "jobshop" / "standard" / name).jobs


@pytest.mark.parametrize("folder", ["jobshop", "flexible"])
@pytest.mark.slow
def test_every_real_file_runs_to_a_feasible_schedule_above_its_lower_bound(shared, folder):
    with (shared / folder / "best-known.csv").open() as file:
        bounds = {row["instance"]: float(row.get("lower_bound") or 0) for row in csv.DictReader(file)}
    problems = simsched.load_all(shared / folder)
    assert len(problems) == {"jobshop": 256, "flexible": 22}[folder]
    for problem in problems:
        episode = simsched.run(problem, "spt")
        assert episode.verdict.valid, problem
        assert episode.objective >= bounds.get(problem.name, 0)


def test_flexible_files_read_as_fjsplib_reads_them(shared):
    for path in (shared / "flexible").glob("*.fjs"):
        ours = [
            [[(int(m) - 1, d) for m, d in o.machines.items()] for o in job.operations]
            for job in simsched.load(path).jobs
        ]
        assert ours == fjsplib.read(path).jobs


def test_two_policies_on_one_seed_meet_the_same_durations():
    shop = simsched.load("ta01", duration_spread=0.3)

    def durations(policy, seed):
        return {entry.task: round(entry.end - entry.start, 6) for entry in simsched.run(shop, policy, seed).schedule}

    assert durations("spt", 3) == durations("random", 3) != durations("spt", 4)
    planned = {e.task: e.end - e.start for e in simsched.run("ta01", "spt").schedule}
    assert fmean(value / planned[task] for task, value in durations("spt", 3).items()) == pytest.approx(1, abs=0.06)


SMALL = Shop(
    machines=("m", "n"),
    jobs=(Job("a", (Operation({"m": 3}), Operation({"n": 2})), release=1), Job("b", (Operation({"m": 4}),))),
    setups=(Setup("b", "a", 2),),
)


@pytest.mark.parametrize(
    ("task", "change", "kind"),
    [
        ("a-0", {"start": 5, "end": 8}, "setup"),
        ("a-0", {"start": 2, "end": 5}, "overlap"),
        ("a-0", {"end": 8}, "duration"),
        ("a-1", {"start": 8, "end": 10}, "precedence"),
        ("b-0", {"agent": "n"}, "machine"),
        ("b-0", {"start": -1, "end": 3}, "release"),
        ("b-0", {"task": "z-0"}, "unknown task"),
        ("b-0", {"task": "a-1"}, "duplicate"),
    ],
)
def test_the_checker_names_each_kind_of_fault(task, change, kind):
    schedule = simsched.run(SMALL, "fifo").schedule
    assert [(e.task, e.start, e.end) for e in schedule] == [("b-0", 0, 4), ("a-0", 6, 9), ("a-1", 9, 11)]
    spoiled = [entry._replace(**change) if entry.task == task else entry for entry in schedule]
    assert kind in {violation.kind for violation in simsched.check(SMALL, spoiled).violations}
