import math
from pathlib import Path

import pytest
from msgspec.structs import replace
from scipy.stats import norm

import simsched
from simsched.domains.jobshop import Job, Operation, Shop
from tests.domains.jobshop.mixed_shops import mixed_shop

CASES = Path(__file__).parents[2] / "cases" / "planning"
pytestmark = [
    pytest.mark.filterwarnings("ignore::simsched.SimschedWarning"),
    pytest.mark.usefixtures("in_this_process"),
]


def two_steps(**changes):
    """Three jobs queue at the lathe, and then pass the saw without a wait."""
    jobs = tuple(Job(name, (Operation({"Lathe": 4}), Operation({"Saw": 1})), due=6) for name in "ABC")
    return replace(Shop(machines=("Lathe", "Saw"), jobs=jobs, objective="total_tardiness"), **changes)


def test_the_bottleneck_is_named_and_its_remedy_keeps_its_promise():
    result = simsched.diagnose(two_steps(), simsched.run(two_steps(), "fifo"), time_limit=60).to_dict()
    latest = result["jobs"][0]
    assert (latest["job"], latest["tardiness"], latest["time"]["working"]) == ("C", 7, 5)
    assert {name: wait for name, wait in latest["time"]["waiting"].items() if wait} == {"Lathe": 8}
    assert [(remedy["resource"], remedy["objective"]) for remedy in result["remedies"]] == [("Lathe", 3)]
    assert simsched.optimize(two_steps(capacities={"Lathe": 2}), time_limit=60).objective == 3


def test_a_remedy_gets_no_credit_for_what_a_better_order_gives():
    jobs = (Job("Long", (Operation({"Mill": 9}),), due=20), Job("Short", (Operation({"Mill": 1}),), due=1))
    shop = Shop(machines=("Mill",), jobs=jobs, objective="total_tardiness")
    result = simsched.diagnose(shop, simsched.run(shop, "lpt"), time_limit=60)
    assert (result.objective, result.replanned, result.remedies) == (9, 0, ())
    assert "Replanning alone gives 0" in str(result)


def test_overtime_is_offered_for_work_that_runs_past_the_shift(cli):
    shop = CASES / "long-day.csv", "--with", CASES / "shifts.csv", "--objective total_tardiness --json"
    result = cli("diagnose", *shop).json
    assert [result["jobs"][0]["time"][part] for part in ("working", "closed")] == [14, 12]
    assert ("overtime" in result["remedies"][0]["change"].lower(), result["remedies"][0]["objective"]) == (True, 0)
    assert cli("optimize", *shop, "--with", CASES / "overtime.csv").json["objective"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_the_parts_of_a_jobs_time_sum_to_its_flow_time(seed):
    shop = mixed_shop(seed, jobs=4, operations=8)
    plan = simsched.run(shop, "random", seed)
    jobs = simsched.diagnose(shop, plan, time_limit=0.01).to_dict()["jobs"]
    assert len(jobs) == 4
    for job in jobs:
        parts = [*job["time"].pop("waiting").values(), *job["time"].values()]
        assert min(parts) >= 0
        assert job["end"] is None or sum(parts) == pytest.approx(job["flow_time"])


def test_the_chance_of_being_late_is_that_of_the_lognormal():
    job = Job("A", (Operation({"Mill": 10}, start=0),), due=11)
    shop = Shop(machines=("Mill",), jobs=(job,), duration_spread=0.3, objective="total_tardiness")
    (found,) = simsched.diagnose(shop, time_limit=600).to_dict()["jobs"]
    sigma = math.sqrt(math.log(1 + 0.3**2))
    log_duration = norm(math.log(10) - sigma**2 / 2, sigma)
    assert found["chance_late"] == pytest.approx(log_duration.sf(math.log(11)), abs=0.06)
    assert found["p90_end"] == pytest.approx(math.exp(log_duration.ppf(0.9)), rel=0.06)


def test_with_no_feasible_plan_only_the_limits_that_conflict_are_named():
    jobs = tuple(Job(name, (Operation({"Mill": 4}),), due=due) for name, due in (("Ash", 5), ("Elm", 6), ("Oak", 99)))
    result = simsched.diagnose(Shop(machines=("Mill",), jobs=jobs, hard_due_dates=True), time_limit=60)
    assert [name in " ".join(result.conflict) for name in ("Ash", "Elm", "Oak")] == [True, True, False]
    assert (result.replanned, result.remedies[0].feasible) == (None, True)
