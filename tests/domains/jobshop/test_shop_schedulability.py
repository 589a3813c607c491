"""The schedulability test refuses what must lose a hard due date, and nothing else."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

import simsched
from simsched.core.calendar import Calendar
from simsched.domains.jobshop import Job, Operation, Shop
from tests.domains.jobshop.test_constrained_episodes import random_shop
from tests.strategies import shops


def with_tightest_due_dates(shop, schedule):
    ends = {entry.task: entry.end for entry in schedule}
    jobs = tuple(replace(job, due=ends[f"{job.name}-{len(job.operations) - 1}"]) for job in shop.jobs)
    return replace(shop, jobs=jobs, hard_due_dates=True)


@settings(max_examples=150)
@given(st.one_of(shops(chance=True), st.builds(random_shop, st.integers(0, 9999), st.booleans())), st.integers(0, 99))
def test_no_feasible_episode_changes_even_if_every_job_is_only_just_in_time(shop, seed):
    shop = with_tightest_due_dates(shop, simsched.run(shop, "random", seed).schedule)
    plain = simsched.run(shop, "random", seed)
    assert plain.verdict.valid
    assert simsched.run(shop, "checked:random", seed).schedule == plain.schedule


def first_refusals(shop):
    found = []

    def note(decision):
        found.append({action.task: decision.refusal(index) for index, action in enumerate(decision.actions)})
        return next(iter(decision.feasible_candidates), None)

    simsched.run(shop, note)
    return found[0]


@pytest.mark.parametrize("more", [{}, {"calendars": {"Mill": Calendar(closures=((50, 60),))}}])
def test_an_action_is_refused_if_the_more_pressing_work_no_longer_fits_together(more):
    """B and C must both be sawn by 5. Either would fit after A, but not both."""
    steps = Operation({"Saw": 2}), Operation({"Mill": 1})
    jobs = Job("A", (Operation({"Saw": 1.5}),), due=30), Job("B", steps, due=6), Job("C", steps[:1], due=5)
    shop = Shop(machines=("Saw", "Mill"), jobs=jobs, hard_due_dates=True, **more)
    reason = "job C would miss its due date 5: C-0 could then end at 5.5 at the earliest, but must end by 5"
    assert first_refusals(shop) == {"A-0": reason, "B-0": "", "C-0": ""}
    assert (simsched.run(shop, "spt").verdict.valid, simsched.run(shop, "checked:spt").verdict.valid) == (False, True)


def test_an_operator_is_kept_free_and_a_slow_machine_is_refused():
    ann = {"operators": ("Ann",)}
    jobs = Job("A", (Operation({"Saw": 3}, **ann),)), Job("B", (Operation({"Mill": 2}, **ann),), due=4)
    shop = Shop(machines=("Saw", "Mill"), operators=("Ann",), jobs=jobs, hard_due_dates=True)
    assert "job B would miss" in first_refusals(shop)["A-0"]
    slow = Shop(machines=("Saw", "Mill"), jobs=(Job("A", (Operation({"Saw": 9, "Mill": 2}),), due=4),))
    assert simsched.run(replace(slow, hard_due_dates=True), "checked:lpt").schedule[0].agent == "Mill"


def test_a_job_that_is_hidden_or_lost_already_causes_no_refusal():
    jobs = Job("A", (Operation({"Saw": 5}),), due=30), Job("B", (Operation({"Saw": 2}),), release=1, due=4)
    shop = Shop(machines=("Saw",), jobs=jobs, hard_due_dates=True)
    assert first_refusals(shop)["A-0"]
    assert not first_refusals(replace(shop, online=True))["A-0"]
    assert not first_refusals(replace(shop, jobs=(jobs[0], replace(jobs[1], due=1))))["A-0"]
