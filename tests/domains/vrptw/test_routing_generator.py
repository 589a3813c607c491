import numpy as np

import simsched
from simsched.domains.vrptw.parts import contention
from simsched.policies.vrptw_expert import HIGH_CONTENTION, SLOW_SPEED

PAPER = {"deadline", "enabled", "sharing", "resource_free", "travel_remaining", "distance", "angle", "bearing"}


def test_without_margins_no_gap_is_left_round_the_experts_thresholds():
    problems = simsched.generate("vrptw", 240, 0, margins=False)
    speeds = np.array([problem.agents[0].speed for problem in problems])
    contentions = np.array([contention(2, problem.resources, problem.tasks) for problem in problems])
    for values, threshold, near in ((speeds, SLOW_SPEED, 0.1), (contentions, HIGH_CONTENTION, 0.03)):
        assert threshold - values[values < threshold].max() < near
        assert values[values > threshold].min() - threshold < near
    assert ((speeds <= SLOW_SPEED) == (np.arange(240) % 3 == 0)).all()
    assert contentions[1::3].min() >= HIGH_CONTENTION > contentions[2::3].max()


def test_a_learner_sees_only_the_papers_features_while_rules_work_as_before():
    whole, paper = (simsched.generate("vrptw", 1, 4, features=name)[0] for name in ("all", "paper"))
    columns = [set(simsched.record(problem, "expert").to_frame().columns) for problem in (whole, paper)]
    assert PAPER | {"speed", "contention"} < columns[1]
    others = "bearing ready starts_in duration slack waited work_remaining steps_remaining progress"
    assert columns[0] - columns[1] == set(others.split()) - PAPER
    for policy in ("expert", "spt", "fifo"):
        assert simsched.run(paper, policy).schedule == simsched.run(whole, policy).schedule
