import difflib
import random
import re
from pathlib import Path

import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import simsched


def busy_day(make, seed, capacity):
    """Ties, reneging, interrupts and draws made on being served: any change in the order of events shows."""
    draw, env, events = random.Random(seed), simpy.Environment(), []
    desk = make(env, capacity)

    def customer(name):
        try:
            yield env.timeout(draw.randrange(15))
            with desk.request() as request:
                if request in (yield request | env.timeout(draw.randrange(8))):
                    events.append((env.now, name, "served", desk.count, len(desk.queue)))
                    yield env.timeout(draw.randrange(5))
            events.append((env.now, name, "left"))
        except simpy.Interrupt:
            events.append((env.now, name, "interrupted"))

    def nuisance(people):
        for _ in range(8):
            yield env.timeout(draw.randrange(1, 4))
            if (person := draw.choice(people)).is_alive:
                person.interrupt()

    env.process(nuisance([env.process(customer(name)) for name in range(30)]))
    env.run()
    return events


@given(st.integers(0, 10_000), st.integers(1, 4))
def test_first_come_gives_the_events_of_simpy_s_own(seed, capacity):
    assert busy_day(simsched.Resource, seed, capacity) == busy_day(simpy.Resource, seed, capacity)


def served(policy, jobs, resources=1, **options):
    env, order = simpy.Environment(), []

    def job(desk, arrival, duration):
        yield env.timeout(arrival)
        with desk.request(duration=duration) as request:
            yield request
            order.append((env.now, duration))
            yield env.timeout(duration)

    for desk in [simsched.Resource(env, 1, policy, **options) for _ in range(resources)]:
        for arrival, duration in jobs:
            env.process(job(desk, arrival, duration))
    env.run()
    return order


def test_requests_made_together_compete_only_if_the_instant_settles():
    assert served("spt", [(0, 3), (0, 2), (0, 1)]) == [(0, 3), (3, 1), (4, 2)]
    assert served("spt", [(0, 3), (0, 2), (0, 1)], settle=True) == [(0, 1), (1, 2), (3, 3)]


def test_a_policy_may_hold_out_and_nothing_is_stranded_or_hangs():
    def short_only(decision):
        shortest = min(decision.candidates, key=lambda candidate: candidate["duration"])
        return shortest if shortest["duration"] < 5 or decision.must_act else None

    assert served(short_only, [(0, 9), (2, 1)]) == [(2, 1), (3, 9)]
    assert sorted(served(short_only, [(0, 9), (2, 1)], resources=2)) == [(2, 1), (2, 1), (3, 9), (12, 9)]
    assert served(lambda decision: None, [(0, 9), (2, 1)], resources=2) == []


@pytest.mark.parametrize(
    ("policy", "features", "words"),
    [
        ("edd", None, "unknown feature 'deadline'"),
        ("fifo", lambda request: 3, "Return a dict"),
        ("fifo", lambda request: {"size": request.item.size}, "AttributeError"),
        ("fifo", lambda request: {"time": 1}, "already in use"),
    ],
)
def test_mistakes_are_explained(policy, features, words):
    with pytest.raises(simsched.SimschedError, match=words):
        served(policy, [(0, 1)], features=features)


def clinic(policy, seed, record=False):
    draw, env, waits = random.Random(seed), simpy.Environment(), []
    desk = simsched.Resource(env, 2, policy, lambda request: request.item, record=record)

    def visit(arrival, facts):
        yield env.timeout(arrival)
        with desk.request(facts) as request:
            yield request
            waits.append(env.now - arrival)
            yield env.timeout(facts["duration"])

    for _ in range(40):
        facts = {"duration": draw.uniform(1, 9), "kind": draw.choice(["new", "known", None])}
        env.process(visit(draw.uniform(0, 60), facts))
    env.run()
    return desk.demonstrations if record else {"wait": sum(waits) / len(waits), "longest": max(waits)}


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_an_apprentice_learns_in_a_user_s_model_and_is_compared_there():
    demos = simsched.record(clinic, "spt", episodes=3, seed=100)
    own = simsched.load_demonstrations(clinic("spt", seed, record=True) for seed in range(100, 103))
    assert demos.to_frame().drop(columns="episode").equals(own.to_frame().drop(columns="episode"))
    result = simsched.compare(clinic, {"fifo": "fifo", "learned": simsched.train(demos, "rules")}, episodes=8)
    assert (result.objective, result.summary[0].policy, result.pairs[0].wins) == ("wait", "learned", 8)
    assert result.results[1]["objective"] == pytest.approx(clinic("spt", 0)["wait"], rel=0.02)
    assert simsched.compare(clinic, ["fifo", "spt"], episodes=3, maximize=True).summary[0].policy == "fifo"


def test_the_commands_take_a_model_file(cli):
    model = f"{__file__}:clinic"
    report = cli("compare", Path(model), "--policy fifo --policy spt --episodes 3 --jobs 1 --json").json
    assert [row["objective"] for row in report["results"][::2]] == [clinic("fifo", seed)["wait"] for seed in range(3)]
    assert cli("record", Path(model), "--policy spt --episodes 2 --jobs 1 --out d.csv --json").json["decisions"] == 80
    cli("record", Path(model), "--policy spt --out d.csv --tick 1").refused("needs problems")
    Path("deaf.py").write_text("def model(policy, seed):\n    return 1\n")
    cli("compare deaf.py:model --policy fifo").refused("never asked the policy")


def test_the_documented_adoption_changes_ten_lines_at_most_and_no_result():
    page = (Path(__file__).parents[2] / "docs" / "simpy.md").read_text(encoding="utf-8")
    plain, adopted = (re.search(rf"```python {name}.py\n(.*?)```", page, re.DOTALL)[1] for name in ("plain", "clinic"))
    changes = [line for line in difflib.ndiff(plain.splitlines(), adopted.splitlines()) if line[0] in "+-"]
    assert 0 < len(changes) <= 10
    exec(plain, before := {})
    exec(adopted, after := {})
    assert after["clinic"]("fifo", 1) == before["clinic"](1) > after["clinic"]("spt", 1)
