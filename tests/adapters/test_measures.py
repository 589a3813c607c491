"""Warm-up, the table of requests, totals and deadlocks, on cases worked out by hand and against queueing theory."""

import math
import pickle
import random
from itertools import count
from pathlib import Path

import numpy as np
import pandas
import pytest
import simpy
from scipy import stats

import simsched

MODELS = Path(__file__).with_name("misleading_models.py")


def desk(policy, seed):
    """a 0-4, b 4-6 (waited 3), c reneges at 5, d 6-7 (waited 1), e 7 onwards (waited 0.5), f waits from 8."""
    env = simpy.Environment()
    clerk = simsched.Resource(env, 1, policy, lambda request: {"letter": request.item.upper()}, name="clerk")

    def visit(name, arrival, minutes, patience, urgent):
        yield env.timeout(arrival)
        with clerk.request(name, urgent=urgent) as request:
            if request in (yield request | env.timeout(patience)):
                yield env.timeout(minutes)

    for facts in ["a", 0, 4, 9, 0], ["b", 1, 2, 9, 1], ["c", 2, 9, 3, 1], ["d", 5, 1, 9, 0], ["e", 6.5, 9, 9, 0]:
        env.process(visit(*facts))
    env.process(visit("f", 8, 1, 9, 1))
    env.run(until=10)


def test_the_table_has_a_row_for_each_request():
    episode = simsched.run(desk, "fifo")
    frame = episode.requests.fillna(-1)
    assert list(frame) == ["queue", "item", "requested", "start", "end", "outcome", "wait", "urgent", "letter"]
    assert frame.drop(columns="queue").to_numpy().tolist() == [
        ["a", 0, 0, 4, "served", 0, 0, "A"],
        ["b", 1, 4, 6, "served", 3, 1, "B"],
        ["c", 2, -1, 5, "reneged", -1, 1, "C"],
        ["d", 5, 6, 7, "served", 1, 0, "D"],
        ["e", 6.5, 7, -1, "served", 0.5, 0, "E"],
        ["f", 8, -1, -1, "waiting", -1, 1, "F"],
    ]
    assert episode.history.time.tolist() == [0, 1, 2, 4, 5, 6, 6.5, 7, 8, 10]
    assert episode.history.waiting.tolist() == [0, 1, 2, 1, 1, 0, 1, 0, 1, 1]
    assert set(episode.history.in_use) == set(episode.history.capacity) == {1}
    waits = episode.waits("urgent", within=1)
    assert waits[["requests", "served", "mean_wait", "served_within_1"]].to_numpy().tolist() == [
        [3, 3, 0.5, 1],
        [3, 1, 3, 0],
    ]
    assert pickle.loads(pickle.dumps(episode.queues))[0].items == list("abcdef")


@pytest.mark.parametrize(
    ("objective", "warm_up", "value"),
    [
        ("max_wait", None, 3),
        ("p50_wait", None, 0.75),
        ("clerk.p100_wait[urgent=0]", None, 1),
        ("mean_wait[letter=B]", None, 3),
        ("mean_wait_of_all", None, 9.5 / 6),
        ("served_within_1", None, 3 / 6),
        ("served_within_2.5", None, 3 / 5),  # f has not yet missed that target
        ("utilisation[urgent=1]", None, 0.2),
        ("2*max_wait+0.5*clerk.reneged", None, 6.5),
        ("mean_wait", 3, 0.75),
        ("served", 3, 2),
        ("reneged", 3, 0),
        ("mean_queue_length", 3, 6.5 / 7),
        ("max_queue_length", 3, 2),
        ("max_queue_length", 4, 1),
    ],
)
def test_any_measure_can_be_the_objective(objective, warm_up, value):
    result = simsched.compare(desk, ["fifo"], episodes=1, objective=objective, warm_up=warm_up)
    assert (result.summary[0].mean, result.maximize) == (pytest.approx(value), "within" in objective)


@pytest.mark.parametrize(
    ("problem", "keywords", "words"),
    [
        (desk, {"warm_up": 10}, "ended at time 10"),
        (desk, {"warm_up": -1}, "0 or more"),
        ("jobshop", {"warm_up": 5}, "--set warm_up=N"),
        (desk, {"objective": "p90_wait[urgnet=1]"}, "Did you mean 'urgent'"),
        (desk, {"objective": "clerc.p95_wait"}, "Did you mean 'clerk'"),
        (desk, {"objective": "mean_wait+served_within_3"}, "same direction"),
    ],
)
def test_mistakes_are_explained(problem, keywords, words):
    with pytest.raises(simsched.SimschedError, match=words):
        simsched.compare(problem, ["fifo"], episodes=1, **keywords)


def test_waiting_that_the_objective_leaves_out_is_pointed_out():
    assert "mean_wait_of_all counts them" in str(simsched.run(desk, "fifo"))
    assert simsched.run(desk, "fifo", objective="mean_queue_length").notes == []


def queue(policy, seed, servers=2, load=0.7, until=1500, backlog=0):
    """M/M/c with a mean service of 1."""
    draw, env = random.Random(seed), simpy.Environment()
    desks = simsched.Resource(env, servers, policy, name="desks")

    def visit(minutes):
        with desks.request(duration=minutes) as request:
            yield request
            yield env.timeout(minutes)

    def arrivals():
        for number in count():
            yield env.timeout(draw.expovariate(load * servers) * (number >= backlog))
            env.process(visit(draw.expovariate(1)))

    env.process(arrivals())
    env.run(until=until)


def agrees(values, truth):
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.99)
    return low < truth < high and high - low < 0.5 * truth


def test_m_m_c_agrees_with_erlang_c():
    result = simsched.compare(queue, ["fifo"], episodes=10, warm_up=50, objective="served_within_1").to_frame()
    delayed, drain = 2 * 0.7**2 / 1.7, 2 - 1.4  # Erlang C for two servers, and the rate at which a queue drains
    assert agrees(result.mean_wait, delayed / drain)
    assert agrees(result.p90_wait, math.log(delayed / 0.1) / drain)
    assert agrees(result.served_within_1, 1 - delayed * math.exp(-drain))
    assert agrees(result.utilisation, 0.7) and agrees(result.mean_queue_length, 1.4 * delayed / drain)


def test_m_g_1_with_priorities_agrees_with_cobham():
    def ward(policy, seed):
        draw, env = random.Random(seed), simpy.Environment()
        doctor = simsched.PriorityResource(env, 1, policy)

        def visit(urgency, minutes):
            with doctor.request(urgency) as request:
                yield request
                yield env.timeout(minutes)

        def arrivals():
            while True:
                yield env.timeout(draw.expovariate(0.6))
                env.process(visit(draw.randrange(2), draw.uniform(0, 2)))

        env.process(arrivals())
        env.run(until=2000)

    both = "mean_wait[priority=0]+mean_wait[priority=1]"
    result = simsched.compare(ward, ["priority"], episodes=10, warm_up=50, objective=both).to_frame()
    residual = 0.6 * (4 / 3) / 2
    assert agrees(result["mean_wait[priority=0]"], residual / 0.7)
    assert agrees(result["mean_wait[priority=1]"], residual / (0.7 * 0.4))


def test_the_suggested_warm_up_covers_a_backlog_and_an_overload_is_named():
    crowded = simsched.run(queue, "fifo", settings={"backlog": 120, "load": 0.5, "until": 800})
    assert 80 < crowded.suggested_warm_up < 180 and not crowded.notes  # 120 drain at a rate of 1
    assert f"{crowded.suggested_warm_up:g}" in crowded.plot(kind="warm-up").get_title("left")
    overloaded = simsched.run(queue, "fifo", settings={"load": 1.4, "until": 300})
    assert overloaded.suggested_warm_up is None and "desks grows without bound" in overloaded.notes[0]
    waiting = overloaded.plot(kind="queues").patches[-1].get_data().values
    assert waiting.mean() == pytest.approx(overloaded.metrics["mean_queue_length"])


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_the_requests_are_saved_as_a_log_that_replays_to_the_same_waits(tmp_path):
    from simsched.running.model_episode import save_requests

    episode = simsched.run(queue, "spt", settings={"servers": 1, "until": 100})
    save_requests(episode, tmp_path / "log.csv")
    done = episode.requests.dropna()
    assert pandas.read_csv(tmp_path / "log.csv").duration.tolist() == pytest.approx(done.duration.tolist())
    assert simsched.run(tmp_path / "log.csv", "recorded").metrics["mean_wait"] == pytest.approx(
        done.wait.mean(), rel=0.01
    )


def test_totals_over_queues_agree_and_include_stores():
    metrics = simsched.run(f"{MODELS}:two_queues", "fifo").metrics
    assert (metrics["mean_queue_length"], metrics["max_queue_length"]) == (6, 6)

    def mixed(policy, seed):
        env = simpy.Environment()
        clerk, shelf = simsched.Resource(env, 1, policy), simsched.Store(env, policy=policy)
        clerk.request(), clerk.request(), shelf.put("a"), shelf.put("b")
        env.timeout(4).callbacks.append(lambda _: shelf.get())
        env.run(until=8)

    metrics = simsched.run(mixed, "fifo").metrics
    names = "mean_wait", "mean_queue_length", "max_queue_length", "served", "still_waiting", "utilisation"
    assert [metrics[name] for name in names] == [2, 2.5, 3, 2, 2, 1]


def test_the_takers_of_a_store_are_measured_and_a_note_says_whose_wait_counts():
    model = f"{MODELS}:servers_in_a_store"
    assert "their idle time" in " ".join(simsched.compare(model, ["spt", "lpt"], episodes=2).notes)
    assert simsched.compare(model, ["spt", "lpt"], objective="mean_taker_wait").summary[0].policy == "spt"
    episode = simsched.run(model, "lpt")
    takers = episode.requests.query("queue == 'servers takers'")
    assert len(takers) == 20 and takers.wait.mean() == pytest.approx(episode.metrics["mean_taker_wait"])


def test_a_deadlocked_policy_loses_and_the_deadlock_is_named():
    result = simsched.compare(f"{MODELS}:deadlock", ["fifo", "doctor=spt"])
    assert [(row.policy, row.unfinished > 0) for row in result.summary] == [("fifo", False), ("doctor=spt", True)]
    assert "doctor=spt" in result.notes[0] and "deadlock at doctor, nurse" in result.notes[0]


@pytest.mark.parametrize("kind", ["Resource", "Store", "Container"])
@pytest.mark.parametrize("patience", [None, 1000])
def test_a_deadlock_shows_while_the_rest_of_the_model_goes_on(kind, patience):
    def model(policy, seed):
        env = simpy.Environment()
        left, right = (getattr(simsched, kind)(env, 1, policy=policy, name=name) for name in ("left", "right"))
        take = (lambda fork: fork.request()) if kind == "Resource" else lambda fork: fork.get(*[1] * (kind != "Store"))

        def diner(first, second):
            if kind != "Resource":
                yield first.put(1) & take(first)
                yield first.put(1)
            yield take(first) & env.timeout(1)
            yield take(second) | env.timeout(patience) if patience else take(second)

        env.process(diner(left, right)), env.process(diner(right, left)), env.timeout(2000)
        env.run(until=50)

    episode = simsched.run(model, "fifo")
    assert (len(episode.unfinished), "deadlock at left, right" in str(episode)) == (
        (0, False) if patience else (2, True)
    )


def test_a_place_that_is_never_released_leaves_the_rest_unfinished():
    def model(policy, seed):
        env = simpy.Environment()
        clerk = simsched.Resource(env, 1, policy, name="clerk")
        for _ in range(3):
            env.process((lambda: (yield clerk.request()))())
        env.run()

    assert simsched.run(model, "fifo").unfinished == ["clerk request 2", "clerk request 3"]


def test_requests_that_the_model_moves_by_hand_are_still_measured():
    env = simpy.Environment()
    clerk = simsched.Resource(env, 1, "spt")
    first, second, third = (clerk.request(duration=minutes) for minutes in (3, 1, 2))
    env.run(until=2)
    clerk.queue.remove(second)
    clerk.release(first)
    env.run(until=4)
    assert third.triggered and np.allclose([clerk.metrics[name] for name in ("reneged", "mean_queue_length")], [1, 1])
