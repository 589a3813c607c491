"""The dial of `optimize --like`, on habits that are given rather than learned, against brute force."""

from itertools import pairwise, product
from pathlib import Path

import pytest

import simsched
from simsched.core.costs import Costs, ModeCost
from simsched.domains.jobshop import Job, Operation, Shop
from simsched.learning.habits.findings import Described, Habits
from simsched.studies.planning import habitual

DURATIONS = dict(zip("ABCDEF", (13, 8, 5, 3, 2, 1)))
SHOP = Shop(
    name="<b>two lathes</b>",
    machines=("Old", "New"),
    jobs=tuple(Job(name, (Operation({"Old": time, "New": time}),)) for name, time in DURATIONS.items()),
)
pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.fixture(autouse=True)
def everything_goes_on_the_old_lathe(monkeypatch):
    costs = Costs(modes=tuple(ModeCost(f"{name}-0", "New", 1.0) for name in DURATIONS))

    def described(schedule):
        broken = tuple(entry.task for entry in schedule if entry.agent == "New")
        return [Described("All goes on Old", 30, 30, 6 - len(broken), 6, broken)]

    habits = Habits(costs=costs, likeness=lambda schedule: 1 - costs.of_terms(schedule) / 6, described=described)
    monkeypatch.setattr(habitual, "learn_habits", lambda past, problem, seed: habits)


@pytest.mark.parametrize("gain", [0, 0.5, 0.9, 1])
def test_the_result_is_the_likest_plan_that_goes_that_share_of_the_way(gain):
    loads = [[time for time, new in zip(DURATIONS.values(), on_new) if new] for on_new in product((0, 1), repeat=6)]
    plans = [(len(load), max(sum(load), 32 - sum(load))) for load in loads]
    broken, makespan = min(plan for plan in plans if plan[1] <= 32 - gain * (32 - 16))
    result = simsched.optimize(SHOP, like="past", gain=gain, time_limit=60)
    assert (result.objective, result.likeness) == (makespan, pytest.approx(1 - broken / 6))
    assert result.habits[0].kept == 6 - broken
    assert simsched.check(SHOP, result.schedule).objective == result.trace[-1][1] == makespan
    assert [option.objective for option in result.options] == [32, 19, 16]
    assert all(one.likeness > other.likeness for one, other in pairwise(result.options))


def test_the_page_says_what_each_option_saves_and_breaks(tmp_path):
    result = simsched.optimize(SHOP, like="past", time_limit=60, report=tmp_path / "plans.html")
    page = Path(tmp_path, "plans.html").read_text()
    assert "It saves 13 on the plan most like the planner's, of 16" in str(result)
    assert "All goes on Old: kept 5 of 6 times" in page
    assert ("<b>two" in page, page.count("<img")) == (False, 4)


def test_flags_that_need_past_plans_or_rule_them_out(cli):
    cli("optimize ta01 --gain 0.5").refused("--gain", "--like")
    cli("optimize ta01 --report plans.html").refused("--report", "--like")
    cli("optimize ta01 --like past --cold").refused("leave out --cold")
    cli("optimize ta01 --like past --gain -1").refused("from 0")
