import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simsched import SimschedError
from simsched.core.costs import Costs, EndCost, ModeCost, MoveCost, StartCost, SuccessionCosts
from simsched.core.moves import moved_tasks, positions_in
from simsched.core.objective import is_maximized, value_of, weights_of
from simsched.core.schedule import Entry


def plan(**orders):
    """Each agent does its tasks one after another, for one unit of time each."""
    return tuple(
        Entry(task, task.upper(), agent, "", turn, turn + 1)
        for agent, tasks in orders.items()
        for turn, task in enumerate(tasks)
    )


def test_each_kind_of_term_on_a_plan_worked_by_hand():
    schedule = plan(mill="abc", lathe="d")
    legs = np.array([[0, 1, 2], [4, 8, 16], [32, 64, 128]])
    terms = {
        "ends": ((EndCost("C", 2, after=1), EndCost("A", 5, after=1)), 4),
        "starts": ((StartCost("b", 3, at=3), StartCost("c", 1, at=0)), 8),
        "modes": ((ModeCost("a", "mill", 7), ModeCost("d", "mill", 9), ModeCost("b", "mill", 9, "Kim")), 7),
        "successions": ((SuccessionCosts({"a": 1, "b": 1, "c": 2}, legs),), 1 + 8 + 16 + 32),
        "moves": (MoveCost(positions_in(plan(mill="bcad")), price=10, free=1), 10),
    }
    for kind, (term, value) in terms.items():
        assert Costs(**{kind: term}).of_terms(schedule) == value, kind
    costs = Costs(**{kind: term for kind, (term, _) in terms.items()}, objective_weight=2, target=5)
    assert [costs.total(3, schedule), costs.total(6, schedule), costs.scaled(2).total(6, schedule)] == [96, 98, 184]


def test_a_limit_on_moves_costs_nothing_until_it_is_passed():
    costs = Costs(moves=MoveCost(positions_in(plan(mill="abc")), math.inf, free=1))
    assert [costs.of_terms(plan(mill=order)) for order in ("abc", "cab", "cba")] == [0, 0, math.inf]


@given(st.permutations("abcdefg"), st.integers(0, 7))
def test_the_moves_are_the_fewest_that_leave_the_old_order(order, cut):
    moved = moved_tasks(positions_in(plan(mill="abcdefg")), plan(mill=["new", *order[:cut]], lathe=order[cut:]))
    runs = (run for size in range(cut + 1) for run in combinations(order[:cut], size) if list(run) == sorted(run))
    assert len(moved) == 7 - max(map(len, runs))
    assert (stayed := [task for task in order if task not in moved]) == sorted(stayed)


def test_a_weighted_sum_as_people_write_it():
    assert weights_of(" 2 * a + b*0.5+1e-1*a + 0*c") == {"a": 2.1, "b": 0.5}
    assert value_of("2*a+b", {"a": 3, "b": 4}) == 10
    assert value_of("a+b", {"a+b": 1, "a": 3, "b": 4}) == 1
    assert [is_maximized(text, ["a", "b"]) for text in ("2*a+b", "c+d")] == [True, False]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *((text, "not a weighted sum") for text in ("a+", "+a", "-1*a+b", "0,5*a+b", "a*b", "2*3", "a++b")),
        ("0*a", "every weight"),
        ("1e99*a", "at most"),
        ("2*a+bb", "unknown objective 'bb'"),
        ("2*a-b", "unknown objective 'a-b'"),
    ],
)
def test_what_is_no_weighted_sum_is_refused(text, words):
    with pytest.raises(SimschedError, match=words):
        value_of(text, {"a": 1, "b": 1})


def test_a_sum_cannot_pull_both_ways():
    with pytest.raises(SimschedError, match="same direction"):
        is_maximized("a+c", ["a"])
