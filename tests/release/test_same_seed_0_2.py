"""The same seeds give what they gave in 0.2.0, in what that release added."""

import random

import pytest
import simpy

import simsched
from tests.release.pins import STORED_2, chosen, copy_stored, holds, outcome

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


@pytest.fixture
def ward(tmp_path):
    copy_stored(tmp_path)
    return f"{tmp_path}/ward.py:ward"


@pytest.mark.parametrize("policy", [None, "spt", "random"])
@pytest.mark.parametrize("kind", ["Resource", "PriorityResource", "PreemptiveResource", "Store", "FilterStore"])
def test_drop_ins(kind, policy):
    draw, env, served = random.Random(1), simpy.Environment(), []
    is_store = kind.endswith("Store")
    queue = getattr(simsched, kind)(env, 20 if is_store else 2, policy, name="desk", record=True, seed=4)

    def visit(number, arrival, urgency, minutes):
        yield env.timeout(arrival)
        if is_store:
            yield queue.put(number, duration=minutes)
            return
        with queue.request(*([] if kind == "Resource" else [urgency]), duration=minutes) as request:
            try:
                yield request
                served.append([number, env.now])
                yield env.timeout(minutes)
            except simpy.Interrupt:
                served.append([number, -env.now])

    def taker():
        for _ in range(12):
            yield env.timeout(4)
            served.append([(yield queue.get()), env.now])

    for number in range(12):
        env.process(visit(number, draw.uniform(0, 20), draw.randrange(3), draw.uniform(2, 9)))
    if is_store:
        env.process(taker())
    env.run()
    assert len(served) >= 12
    found = {"served": served, "metrics": dict(queue.metrics), "decisions": len(queue.demonstrations)}
    holds("same-seed", f"{kind} {policy}", found)


@pytest.mark.parametrize("policy", ["priority", "random", "doctor=priority,lab=spt"])
def test_a_model_with_two_queues(ward, policy):
    episode = simsched.run(ward, policy, seed=3)
    metrics = {name: value for name, value in episode.metrics.items() if "." in name}  # each queue's own
    found = {
        "objective": episode.objective,
        "metrics": metrics,
        "chosen": chosen(simsched.record(ward, policy, seed=3)),
    }
    holds("same-seed", f"ward {policy}", found)


def test_improve(ward):
    result = simsched.improve(ward, "lpt", episodes=12, generations=2, seed=1)
    holds("same-seed", "improve", {key: getattr(result, key) for key in ("before", "after", "improved")}, 1e-6)
    assert all(hasattr(result, name) for name in ("model", "interval", "changes", "episodes", "seconds", "to_dict"))


def test_a_comparison_under_a_varied_setting(ward):
    frame = simsched.compare(ward, ["fifo", "spt"], 2, episodes=3, vary={"patients": [6, 9]}).to_frame()
    holds("same-seed", "vary", frame[["patients", "policy", "objective"]].to_dict("list"))


def test_a_study():
    """The log has one row for each operation and short queues, so no pause or sampling bears on it."""
    found = simsched.study(STORED_2 / "orders-log.csv").to_dict()
    flow_times = {one["policy"]: one["mean"] for one in found["summary"] if one["policy"] in ("recorded", "fifo")}
    assert len(flow_times) == 2
    holds("same-seed", "study", {"flow times": flow_times, "decisions": found["evaluation"]["decisions"]}, 1e-6)


@pytest.mark.parametrize("policy", ["recorded", "atc", "slack", "random"])
def test_a_workbook(policy):
    episode = simsched.run(STORED_2 / "workbook.xlsx", policy, seed=5, objective="weighted_tardiness")
    holds("same-seed", f"workbook {policy}", outcome(episode, entries=False))


def test_a_generated_log():
    episode = simsched.run(simsched.generate("log", 1, 1, cases=20)[0], "random", seed=5)
    holds("same-seed", "log random", {name: episode.metrics[name] for name in ("mean_flow_time", "p90_flow_time")})
