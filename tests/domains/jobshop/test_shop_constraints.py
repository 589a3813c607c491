"""Each constraint binds: it changes the optimum, and the checker faults a schedule that ignores it."""

import math

import pytest

from simsched import SimschedError
from simsched.core.calendar import Calendar
from simsched.core.exact import Request
from simsched.core.schedule import Entry
from simsched.data.problems import replaced
from simsched.domains.jobshop import Job, Operation, Setup, Shop
from simsched.domains.jobshop.checker import check
from simsched.domains.jobshop.solving import exact, search
from tests.domains.jobshop.mixed_shops import brute_force, mixed_shop
from tests.solving.test_exact_models import Heard, assert_hint_is_complete_and_feasible, solve

MORNINGS = Calendar(10, ((0, 4),))


def shop(a=None, b=None, **fields):
    """A is sawn for 3 and then milled for 2, while B is turned for 4. With nothing else, that takes 5."""
    first, second = Operation(**{"machines": {"Saw": 3}} | (a or {})), Operation({"Mill": 2})
    jobs = Job("A", (first, second)), Job("B", (Operation(**{"machines": {"Lathe": 4}} | (b or {})),))
    return Shop(name="shop", machines=("Saw", "Mill", "Lathe"), jobs=jobs, **fields)


def rows(*given):
    return tuple(Entry(task, task[0], machine, operator, start, end) for task, machine, operator, start, end in given)


PLAIN = rows(("A-0", "Saw", "", 0, 3), ("A-1", "Mill", "", 3, 5), ("B-0", "Lathe", "", 0, 4))
SETTER, ON_SAW = {"operators": ("Setter",)}, {"machines": {"Saw": 4}}
BOTH_SAWN = (*PLAIN[:2], PLAIN[2]._replace(agent="Saw"))
IN_TURN = (*PLAIN[:2], PLAIN[2]._replace(agent="Saw", start=3, end=7))
CASES = {
    "after a job": (shop(b={"after": ("A",)}), 9, PLAIN, "precedence"),
    "after a step": (shop({"step": "10"}, {"after": ("A/10",)}), 7, PLAIN, "precedence"),
    "lag": (shop({"lag": 2.5}), 7.5, PLAIN, "lag"),
    "operator": (shop(SETTER, SETTER, operators=("Setter",)), 7, PLAIN, "overlap"),
    "fixed setup": (shop({"setup": 2}), 7, PLAIN, "setup"),
    "changeover": (shop(b=ON_SAW, setups=(Setup("A", "B", 1), Setup("B", "A", 1))), 8, IN_TURN, "setup"),
    "pause": (shop(calendars={"Mill": MORNINGS}), 11, PLAIN, "duration"),
    "overtime": (shop(calendars={"Mill": Calendar(10, ((0, 4),), overtime=((6, 8),))}), 7, PLAIN, "duration"),
    "closed": (shop(calendars={"Saw": Calendar(closures=((0, 1),))}), 6, PLAIN, "closed"),
    "operator's hours": (
        shop(b=SETTER, operators=("Setter",), calendars={"Setter": Calendar(9, ((2, 8),))}),
        6,
        PLAIN,
        "closed",
    ),
    "setup in open time": (shop(b={"setup": 5}, calendars={"Lathe": MORNINGS}), 21, PLAIN, "setup"),
    "started": (shop(b=ON_SAW | {"start": -1, "status": "started"}), 8, IN_TURN, "fixed"),
    "fixed": (shop(b={"start": 6, "status": "fixed"}), 10, PLAIN, "fixed"),
    "one machine": (shop(b=ON_SAW), 7, BOTH_SAWN, "overlap"),
}


def searched(problem, seconds=5):
    heard = Heard(problem)
    search.improve(Request(problem, (), seconds, 0, 1, 0), heard)
    return heard


@pytest.mark.parametrize(("problem", "optimum", "careless", "fault"), CASES.values(), ids=CASES)
def test_each_constraint_binds(problem, optimum, careless, fault):
    assert check(shop(), PLAIN).valid
    assert fault in {violation.kind for violation in check(problem, careless).violations}
    solved = solve(problem, None)
    assert solved.best == solved.bound == searched(problem).best == optimum


@pytest.mark.parametrize(
    "problem",
    [
        shop(b=ON_SAW, capacities={"Saw": 2}),
        shop(SETTER, SETTER, operators=("Setter",), capacities={"Setter": 2}),
        shop(SETTER, {"operators": ("Setter", "Welder")}, operators=("Setter", "Welder")),
        shop({"machines": {"-": 3}}, {"machines": {"-": 4}}),
        shop(b={"setup": 3, "machines": {"Lathe": 2}} | SETTER, a=SETTER, operators=("Setter",)),
    ],
    ids=["like machines", "like operators", "either operator", "no machine", "no operator for a setup"],
)
def test_each_freedom_is_used(problem):
    assert solve(problem, None).best == searched(problem).best == 5


def test_no_setup_is_made_before_time_zero_even_after_work_that_ended_earlier():
    problem = shop({"start": -9, "status": "done"}, ON_SAW | {"setup": 2})
    plan = rows(("A-0", "Saw", "", -9, -6), ("A-1", "Mill", "", 0, 2), ("B-0", "Saw", "", 1, 5))
    assert [violation.kind for violation in check(problem, plan).violations] == ["setup"]


def test_a_plan_need_not_say_which_of_the_like_machines():
    assert check(shop(b=ON_SAW, capacities={"Saw": 2}), BOTH_SAWN).valid
    same = tuple(entry._replace(agent=entry.agent.replace("Saw", "Saw #2")) for entry in BOTH_SAWN)
    assert not check(shop(b=ON_SAW, capacities={"Saw": 2}), same).valid


def test_the_metrics_and_the_jobs_left_out_of_them():
    jobs = tuple(
        Job(name, (Operation({"Saw": 2}, setup=1),), release, due, weight)
        for name, release, due, weight in [("C", 2, 4, 1), ("A", 0, -1, 3), ("B", 1, 9, 5)]
    )
    problem = Shop(machines=("Saw",), jobs=jobs)
    plan = rows(("A-0", "Saw", "", 1, 3), ("B-0", "Saw", "", 4, 6), ("C-0", "Saw", "", 7, 9))
    names = "makespan mean_flow_time mean_wait total_tardiness weighted_tardiness max_tardiness late_jobs setup_time"
    for left_out, values in [
        ({}, [9, 5, 3, 9, 17, 5, 2, 3]),
        ({"warm_up": 1}, [9, 6, 4, 5, 5, 5, 1, 2]),
        ({"cool_down": 1}, [6, 4, 2, 4, 12, 4, 1, 2]),
    ]:
        assert [
            check(replaced(problem, objective=name, **left_out), plan).objective for name in names.split()
        ] == values


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"a": {"after": ("B",)}, "b": {"after": ("A",)}}, "goes round in a circle"),
        ({"b": {"after": ("A/7",)}}, "operation B-0: in `after`"),
        ({"b": SETTER}, "Setter"),
        ({"calendars": {"Drill": MORNINGS}}, "Drill"),
        (
            {"a": SETTER, "operators": ("Setter",), "calendars": {"Saw": MORNINGS, "Setter": Calendar(10, ((5, 9),))}},
            "never open",
        ),
        ({"a": {"start": 5, "status": "fixed"}, "calendars": {"Saw": MORNINGS}}, "not both open"),
        ({"a": {"status": "done"}}, "has no start"),
        (
            {"a": {"start": 0, "status": "started"}, "b": ON_SAW | {"start": 2, "status": "fixed"}},
            "A-0 has Saw until 3",
        ),
        ({"b": {"after": ("A",), "start": 4, "status": "fixed"}}, "cannot be ready before 5"),
        ({"warm_up": 1, "cool_down": 1}, "leave out 2 jobs"),
    ],
)
def test_a_faulty_shop_is_refused(fields, words):
    with pytest.raises(SimschedError, match=words):
        shop(**fields)


@pytest.mark.parametrize("seed", range(30))
def test_the_solvers_agree_with_brute_force(seed):
    problem = mixed_shop(seed, operations=4)
    optimum, solved, heard = brute_force(problem), solve(problem, ()), searched(problem)
    assert solved.best == pytest.approx(optimum) == solved.bound
    assert heard.bound - 1e-9 <= optimum == pytest.approx(heard.best)
    # In a unit that no scale makes whole, the bound must still be true.
    unit = math.sqrt(2)
    optimum *= 1 if problem.objective == "late_jobs" else unit
    heard = Heard(fractional := mixed_shop(seed, operations=4, unit=unit))
    exact.solve(Request(fractional, None, 0.5, 0, 1, 0), heard)
    assert heard.bound <= optimum + 1e-9


@pytest.mark.parametrize("seed", [n for n in range(25) if "fixed starts" not in mixed_shop(n, 8, 40).constraints])
def test_a_rule_gives_a_whole_hint(seed):
    assert_hint_is_complete_and_feasible(mixed_shop(seed, jobs=8, operations=40), "edd")
