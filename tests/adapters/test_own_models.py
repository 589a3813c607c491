import random
import re
from pathlib import Path

import pytest
import simpy

import simsched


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


def test_the_documented_model_gives_under_fifo_what_plain_simpy_gives():
    page = (Path(__file__).parents[2] / "docs" / "simpy.md").read_text(encoding="utf-8")
    adopted = re.search(r"```python clinic.py\n(.*?)```", page, re.DOTALL)[1]
    plain = re.sub(r"simsched\.Resource\(.*", "simpy.Resource(env, staff)", adopted).replace("duration=minutes", "")
    exec(plain.replace("yield request", "yield request; waits.append(env.now - arrival)"), before := {"waits": []})
    exec(adopted, after := {})
    before["clinic"](None, 1)
    assert simsched.run(after["clinic"], "fifo", 1).objective == pytest.approx(sum(before["waits"]) / 50)


def hospital(policy, seed, patients=30):
    """Two queues with different features, and no figure of its own."""
    draw, env = random.Random(seed), simpy.Environment()
    doctor = simsched.PriorityResource(env, 2, policy, name="doctor")
    lab = simsched.Resource(env, 1, policy, name="lab")

    def visit(arrival, urgency, minutes, tubes):
        yield env.timeout(arrival)
        with doctor.request(urgency, duration=minutes) as request:
            yield request
            yield env.timeout(minutes)
        with lab.request(tubes=tubes, kind="ab"[tubes % 2]) as request:
            yield request
            yield env.timeout(tubes)

    for _ in range(patients):
        env.process(visit(draw.uniform(0, 50), draw.randrange(3), draw.uniform(1, 9), draw.randint(1, 6)))
    env.run()


def most_tubes(decision):
    return max(decision.candidates, key=lambda candidate: candidate["tubes"])


def test_queues_are_recorded_together_and_one_apprentice_serves_each_in_its_way():
    teacher = {"doctor": "spt", "lab": most_tubes}
    demos = simsched.record(hospital, teacher, episodes=4, seed=100)
    frame = demos.to_frame()
    assert frame[frame.chosen == 1].queue.value_counts().to_dict() == {"doctor": 120, "lab": 120}
    assert frame.tubes.isna().equals(frame.queue == "doctor") and frame.duration.isna().equals(frame.queue == "lab")
    learned, taught = (simsched.run(hospital, who).metrics for who in (simsched.train(demos, "rules"), teacher))
    for name in ("doctor.mean_wait", "lab.mean_wait"):
        assert learned[name] == pytest.approx(taught[name], rel=0.03)


def test_a_queue_that_is_not_named_keeps_simpy_s_order_and_is_not_recorded(cli):
    model = Path(f"{__file__}:hospital")
    found = cli("compare", model, "--policy doctor=priority,lab=fifo --policy lab=fifo --policy doctor=spt --json").json
    assert [row["rank"] for row in found["summary"]] == [1, 2, 2]
    assert cli("record", model, "--policy doctor=spt --episodes 1 --out d.csv --json").json["decisions"] == 30
    cli("run", model, "--policy docter=spt").refused("Did you mean 'doctor'")
    cli("run", model, "--policy doctor=spt,doctor=lpt").refused("Give each queue one")
    cli("run ta01 --policy doctor=spt").refused("only a model of your own")


def by_hand(policy, seed):
    """Served 0-4 and 0-2; the third waits from 1 to 2, and the fourth from 1 until it leaves at 3."""
    env = simpy.Environment()
    desk, other = simsched.Resource(env, 2, policy, name="desk"), simsched.Resource(env, name="other")

    def visit(name, arrival, minutes):
        yield env.timeout(arrival)
        with desk.request(name) as request:
            if request in (yield request | env.timeout(2)):
                yield env.timeout(minutes)

    for facts in [("a", 0, 4), ("b", 0, 2), ("c", 1, 3), ("d", 1, 1)]:
        env.process(visit(*facts))
    other.request(), other.request()
    env.run(until=10)
    return {"served": 99, "undefined": float("nan")}


def test_a_model_gets_its_metrics_and_its_schedule_for_nothing():
    episode = simsched.run(by_hand, "fifo")
    wanted = {"mean_wait": 1 / 3, "max_wait": 1, "mean_queue_length": 0.3, "max_queue_length": 2, "utilisation": 0.45}
    wanted |= {"served": 3, "reneged": 1, "still_waiting": 0}
    assert {name: episode.metrics[f"desk.{name}"] for name in wanted} == pytest.approx(wanted)
    assert [episode.metrics[name] for name in ("served", "still_waiting", "utilisation")] == [
        99,
        1,
        pytest.approx(19 / 30),
    ]
    assert "undefined" not in episode.metrics
    bars = [(entry.job, entry.agent, entry.start, entry.end) for entry in episode.schedule]
    assert bars == [("a", "desk #1", 0, 4), ("b", "desk #2", 0, 2), ("1", "other", 0, 10), ("c", "desk #2", 2, 5)]


def test_a_store_s_bars_last_until_the_taker_comes_back():
    def works(policy, seed):
        env = simpy.Environment()
        inbox = simsched.Store(env, policy=policy, features=lambda minutes: {"duration": minutes}, settle=True)

        def worker():
            while True:
                yield env.timeout((yield inbox.get()))

        env.process(worker())
        for minutes in (3, 1, 2):
            inbox.put(minutes)
        env.run(until=9)

    episode = simsched.run(works, "spt")
    assert [(entry.job, entry.start, entry.end) for entry in episode.schedule] == [
        ("1", 0, 1),
        ("2", 1, 3),
        ("3", 3, 6),
    ]
    assert episode.objective == pytest.approx(4 / 3)


def test_a_policy_gains_nothing_by_leaving_requests_unserved():
    result = simsched.compare(hospital, {"idle": lambda decision: None, "fifo": "fifo"}, episodes=2)
    assert [(row.policy, row.unfinished) for row in result.summary] == [("fifo", 0), ("idle", 2)]


def test_the_commands_draw_and_report_a_model(cli):
    model = Path(f"{__file__}:hospital")
    assert cli("run", model, "--policy fifo --set patients=4 --gantt one.svg --out one.csv").code == 0
    flags = "--policy fifo --policy priority --episodes 2 --vary patients=3,5 --jobs 1 --gantt two.svg --report r.html"
    assert cli("compare", model, flags).code == 0
    assert all("doctor #2" in Path(name).read_text(encoding="utf-8") for name in ("one.svg", "one.csv", "two.svg"))
    page = Path("r.html").read_text(encoding="utf-8")
    assert all(words in page for words in ("patients=5", "lab.utilisation", "doctor #2", "image/svg+xml"))
