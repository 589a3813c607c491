"""The value of every feature, on two decisions that are worked out by hand. In both, the mean operation takes 4."""

import pytest

import simsched
from simsched.domains.jobshop import DOMAIN, Job, Operation, Setup, Shop


def route(*steps):
    return tuple(Operation(step) for step in steps)


def seen(shop, time, actions):
    """Returns the features of some candidates, and the context, when M decides. Until then the first job goes first."""
    found = []

    def policy(decision):
        names = [(action.task, action.agent) for action in decision.actions]
        if decision.time == time and all(action in names for action in actions):
            rows = [names.index(action) for action in actions]
            found.append(
                {name: decision.column(name)[rows].tolist() for name in decision.features} | dict(decision.context)
            )
        return next(iter(decision.feasible_candidates), None)

    simsched.run(shop, policy)
    return found[0]


# At time 2, M has just done X. A and B wait for it, and R comes at 5. N has 3 left of R and Q waiting; P has 2 left of
# S. The work not yet started is 10 on N, 3 on P and 16 on M. A job's mean work is 40 / 6, and the horizon is 40 + 30.
RIGID = Shop(
    machines=("N", "P", "M"),
    jobs=(
        Job("X", route({"M": 2})),
        Job("R", route({"N": 5}, {"M": 1})),
        Job("Q", route({"N": 4})),
        Job("A", route({"P": 1}, {"M": 4}, {"N": 6}, {"P": 3}), due=30, weight=3),
        Job("S", route({"P": 3}), release=1),
        Job("B", route({"M": 11}), release=2),
    ),
    setups=(Setup("X", "A", 2),),
)
OF_A_B_AND_R = {
    "ready": [1, 1, 0],
    "delay": [0, 0, 3],
    "duration": [4, 11, 1],
    "setup": [2, 0, 0],
    "waited": [1, 0, 0],
    "work_remaining": [13, 11, 1],
    "work_done": [1, 0, 5],
    "steps_remaining": [3, 1, 1],
    "deadline": [30, 70, 70],
    "slack": [15, 57, 64],
    "weight": [3, 1, 1],
    "time_to_due": [28, 68, 68],
    "slack_per_work": [15 / 13, 57 / 11, 64],
    "slack_per_step": [5, 57, 64],
    "time_in_shop": [2, 0, 2],
    "next_step_time": [6, 0, 0],
    "work_in_next_queue": [7, 0, 0],
    "work_in_second_queue": [2, 0, 0],
    "work_in_route": [9, 0, 0],
    "wait_at_next": [7 * 6 / 4, 0, 0],
    "wait_in_route": [(7 * 6**2 + 2 * 3**2) / 4**2, 0, 0],
    "idle_ahead": [4**2 * (6 / (8 * 7) + 3 / (14 * 4)), 0, 0],
    "heavy_work_ahead": [6 * (10 / (29 / 3) - 1) + 3 * (3 / (29 / 3) - 1), 0, 0],
    "next_inflow": [7 - 4, 0, 0],
    "queue": 2,
    "queue_work": 15,
    "mean_queue_work": (7 + 2 + 15) / 3,
    "relative_delay": [0, 0, 3 / 4],
    "relative_duration": [1, 11 / 4, 1 / 4],
    "relative_loss": [2 / 4, 0, 0],
    "finish_lag": [0, (13 - 6) / 4, 0],
    "criticality": [13 / 16, 11 / 16, 4 / 16],
    "work_share": [9 / (40 / 6), 0, 0],
    "work_lag": [0, 9 / (40 / 6), 9 / (40 / 6)],
    "step_share": [2 / (10 / 6), 0, 0],
    "next_duration": [6 / 4, 0, 0],
    "next_load": [10 / 16, 0, 0],
    "next_queue": [(7 - 4) / 4, 0, 0],
    "second_load": [3 / 16, 0, 0],
    "second_queue": [(2 - 10) / 4, 0, 0],
    "feeding": [(10 / 16) ** 5 / (1 + 3 / 4) + (3 / 16) ** 5 / (1 + 0.5 * 6 / 4), 0, 0],
    "heavy_work": [(10 / 16) ** 5 * 6 / 4 + (3 / 16) ** 5 * 3 / 4, 0, 0],
    "progress": 4 / 10,
    "crowding": 2 / 6,
    "machine_queue": 16 / (16 + 16),
    "job_bound": 13 / 16,
}

# At time 0, N has just taken R. Online, an operation is allotted evenly to equally quick machines, and otherwise to the
# quickest. That leaves 7 for M, 5 + 3 for N and 10 for P, of which 7, 3 and 7 wait. So P has the price 1.
FLEXIBLE = Shop(
    machines=("N", "M", "P"),
    jobs=(
        Job("R", route({"N": 3})),
        Job("A", route({"M": 4, "P": 12}, {"N": 2, "P": 2})),
        Job("B", route({"M": 6, "N": 6}, {"P": 2}, {"N": 1})),
        Job("C", route({"M": 9, "P": 3})),
        Job("D", route({"P": 4})),
    ),
    online=True,
)
M, N = 0.15 + 0.85 * 0.7**4, 0.15 + 0.85 * 0.8**4
OF_A_ON_M_B_ON_N_AND_C_ON_M = {
    "extra_time": [0, 0, 6],
    "slowness": [0, 0, 6 / 4],
    "priced_loss": [0, (6 * N - 6 * M) / 4, (9 * M - 3) / 4],
    "priced_lead": [(12 - 4 * M) / 4, 0, 0],
    "finish_loss": [0, (9 - 6) / 4, (9 - 3) / 4],
    "finish_lead": [(12 - 4) / 4, 0, 0],
    "machine_price": [M, N, M],
    "priced_duration": [M, 6 * N / 4, 9 * M / 4],
    "overload": [0, (11 - 10) / 4, (16 - 10) / 4],
    "displaced": [3 / 4, 0, 7 / 4],
    "wasted": [0, 1, 0],
    "allotted_criticality": [6 / 10, 12 / 10, 9 / 10],
    "allotted_lag": [1 / 4, 0, 3 / 4],
    "allotted_feeding": [N**2 / (4 + 3) + 1 / (4 + 7), 2 / (4 + 7) + 0.5 * N**2 / (4 + 3), 0],
    "rival_wait": [7 / 4, 4 / 4, 4 / 4],
    "next_wait": [2 / 4, 0, 0],
    "rigid_lag": [2 - 1 / 2, 0, 2],
    "allotted_share": [1, 1 / 2, 0],
    "machine_load": 9.5 / 14.5,
    "load_bound": 1,
}


@pytest.mark.parametrize(
    ("shop", "time", "actions", "values"),
    [
        (RIGID, 2, [("A-1", "M"), ("B-0", "M"), ("R-1", "M")], OF_A_B_AND_R),
        (FLEXIBLE, 0, [("A-0", "M"), ("B-0", "N"), ("C-0", "M")], OF_A_ON_M_B_ON_N_AND_C_ON_M),
    ],
    ids=["rigid", "flexible"],
)
def test_each_feature_has_its_value(shop, time, actions, values):
    found = seen(shop, time, actions)
    assert {name: found[name] for name in values} == {name: pytest.approx(v, abs=1e-6) for name, v in values.items()}


def test_no_feature_is_left_out_of_those_cases():
    assert {*OF_A_B_AND_R, *OF_A_ON_M_B_ON_N_AND_C_ON_M} == set(DOMAIN.feature_meanings)


def test_a_users_column_may_differ_by_machine():
    operation = Operation({"M": 1, "N": 1}, attributes={"preferred": {"M": 0.0, "N": 1.0}, "tool": {"N": "T7"}})
    found = seen(Shop(machines=("M", "N"), jobs=(Job("A", (operation,)),)), 0, [("A-0", "M"), ("A-0", "N")])
    assert (found["preferred"], found["tool"]) == ([0, 1], ["", "T7"])
