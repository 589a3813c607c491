import pytest

import simsched

FLOOR = {"days": 1, "warm_up_days": 1, "load": 1.3}


@pytest.mark.parametrize(("policy", "seed"), [("expert", 1), ("fifo", 2), ("random", 3)])
def test_a_schedule_replays_to_the_same_cost(cli, policy, seed):
    floor = ["labor --seed", str(seed), *(f"--set {key}={value}" for key, value in FLOOR.items())]
    ran = cli("run", *floor, "--policy", policy, "--out plan.csv --json").json
    (plan,) = cli("record", *floor, "--episodes 1 --schedules plan.csv --out d.csv --json").json["plans"]
    assert (plan["objective"], plan["departures"]) == (ran["objective"], [])


def test_the_replay_makes_the_experts_own_choices():
    def actions(demonstrations):
        frame = demonstrations.to_frame()
        taken = frame[(frame.chosen == 1) & (frame.verb != "keep")]
        return sorted(zip(taken.time, taken.candidate))

    (floor,) = simsched.generate("labor", **FLOOR)
    replayed = actions(simsched.record(floor, schedules=simsched.run(floor, "expert")))
    made = actions(simsched.record(floor, "expert"))
    assert len(set(replayed) & set(made)) > 0.97 * len(made)


def test_another_seeds_schedule_is_reported():
    (floor,) = simsched.generate("labor", days=0.3, warm_up_days=0.3)
    with pytest.warns(simsched.SimschedWarning, match="breaks"):
        simsched.record(floor, schedules=simsched.run(floor, "expert", seed=1), seed=2)
