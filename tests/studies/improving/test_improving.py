import json
import math
import random
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import simpy

import simsched
from simsched import SimschedError, SimschedWarning
from simsched.cli.main import main
from simsched.core.decision import Action
from simsched.core.schedule import Verdict, Violation
from simsched.running.policies import named_policy
from simsched.studies.improving import imitation, search, space, study
from simsched.studies.improving.judging import judge
from simsched.studies.improving.split import split

DYNAMIC = {"jobs": 60, "machines": 3, "utilisation": 0.9, "due_factor": 2, "online": True}
QUICK = {"time_limit": 600, "generations": 3, "episodes": 12}


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(study, "SIMULATED", study.SIMULATED._replace(most_episodes=4))
    monkeypatch.setattr(study, "COMPILED", study.COMPILED._replace(most_episodes=4))
    monkeypatch.setattr(imitation, "_WANTED_CHOICES", 150)
    monkeypatch.setattr(study, "_CONFIRMING_DECISIONS", 150)


def desk(policy, seed, log=None, asides=0):
    draw, env, waits = random.Random(seed), simpy.Environment(), []
    clerk = simsched.Resource(env, 1, policy)

    def visit(arrival, minutes):
        yield env.timeout(arrival)
        with clerk.request(duration=minutes, **{f"aside{n}": draw.random() for n in range(asides)}) as request:
            yield request
            waits.append(env.now - arrival)
            yield env.timeout(minutes)

    for _ in range(12):
        env.process(visit(draw.uniform(0, 60), draw.uniform(1, 30)))
    env.run()
    if log is not None:
        log.append(seed)
    return {"wait": sum(waits) / len(waits), "served": len(waits)}


def test_it_improves_a_users_model_and_judges_on_seeds_that_the_search_never_saw(tmp_path):
    seeds = []
    result = simsched.improve(lambda policy, seed: desk(policy, seed, seeds), "fifo", out=tmp_path / "m.json", **QUICK)
    judged, searched = seeds[-24:], seeds[:-24]
    assert result.improved and result.interval[1] < 0 and not set(judged) & set(searched)
    assert result.before == pytest.approx(np.mean([desk("fifo", seed)["wait"] for seed in judged]))
    assert result.after == pytest.approx(np.mean([desk(tmp_path / "m.json", seed)["wait"] for seed in judged]))
    assert "a lower duration" in str(result) and "duration" in str(simsched.explain(result.model))


def test_among_many_features_the_one_that_matters_is_found():
    result = simsched.improve(partial(desk, asides=8), "fifo", **QUICK | {"generations": 4})
    assert result.improved and "a lower duration" in result.changes[1]


def test_without_a_clear_gain_it_says_so_and_keeps_the_start():
    start = simsched.train(simsched.record(desk, "lpt", episodes=3), "rules")
    result = simsched.improve(desk, start, objective="served", **QUICK)
    assert (result.improved, result.model, result.before) == (False, start, 12)
    assert "No clear gain" in str(result)


def test_a_search_goes_on_from_its_checkpoint_to_the_same_model(tmp_path, monkeypatch):
    quick = QUICK | {"generations": 2}
    whole = simsched.improve(desk, "fifo", **quick)
    begun = simsched.improve(desk, "fifo", checkpoint=tmp_path / "c", **QUICK | {"generations": 1, "episodes": 2})
    runs, simulated = [], search._simulated
    monkeypatch.setattr(search, "_simulated", lambda *given: runs.append(1) or simulated(*given))
    resumed = simsched.improve(desk, "fifo", checkpoint=tmp_path / "c", **quick)
    assert resumed.model == whole.model
    assert len(runs) == whole.episodes - begun.episodes > 0


def test_a_dynamic_shop_is_searched_in_the_compiled_copy_and_the_model_is_an_ordinary_one(tmp_path, capsys):
    out, settings = str(tmp_path / "m.json"), [f"--set={key}={value}" for key, value in DYNAMIC.items()]
    flags = ["--objective", "total_tardiness", "--generations", "4", "--episodes", "10", "--time-limit", "600"]
    with pytest.raises(SystemExit, match="0"):
        main(["improve", "jobshop", "--policy", "lpt", "--out", out, "--jobs", "1", "--json", *flags, *settings])
    result = json.loads(capsys.readouterr().out)
    assert result["compiled"] and result["interval"][1] < 0 < result["episodes"] and result["seconds"] > 0
    fresh = simsched.compare("jobshop", [out, "lpt"], episodes=4, settings=DYNAMIC, objective="total_tardiness")
    assert fresh.summary[0].policy == out


def test_a_constraint_that_the_compiled_copy_lacks_is_named():
    settings = {"jobs": 6, "machines": 2, "duration_spread": 0.2}
    with pytest.warns(SimschedWarning, match="does not cover chance, so the search runs in SimPy"):
        result = simsched.improve("jobshop", "spt", 600, settings=settings, generations=1, episodes=2)
    assert not result.compiled


def test_the_zero_vector_is_the_start_even_if_that_was_itself_improved():
    parts, start = split("jobshop", 0, {"flexibility": 2, "jobs": 6}, False, None), named_policy("jobshop-apprentice")
    demos, model = imitation.watch(parts, start, math.inf).demos, start.resolved("jobshop")
    for features in (["slack", "duration", "queue"], ["duration", "waited"]):
        origin = imitation.adjustable(model, demos, features)
        batch = imitation.lessons_of(origin, demos).batch
        around = space.space_around(origin, batch, features, roomy=True)
        expected = model.styles[0].scores(imitation.lessons_of(model, demos).batch)
        assert around.model(np.zeros(around.size)).styles[0].scores(batch) == pytest.approx(expected, abs=1e-6)
        model = around.model(np.random.default_rng(0).normal(size=around.size))


def test_one_long_shop_is_judged_on_its_later_jobs_and_files_on_other_files():
    shop = simsched.generate("jobshop", **DYNAMIC | {"jobs": 200})[0]
    parts = split(shop, 0, None, False, "mean_flow_time")
    assert all(all(part.problem.measured) for part in [*parts.searched, *parts.held_out])
    seen = [job.release for part in parts.searched for job in part.problem.jobs]
    judged = [job for part in parts.held_out for job, counts in zip(part.problem.jobs, part.problem.measured) if counts]
    assert max(seen) < min(job.release for job in judged) and len(judged) == 80
    parts = split([f"ta0{n}" for n in range(1, 10)], 0, None, False, None)
    names = [{source.problem.name for source in side} for side in (parts.searched, parts.held_out)]
    assert (len(names[0]), len(names[1]), names[0] & names[1]) == (5, 4, set())


def test_a_steady_share_saved_on_a_few_unlike_problems_is_a_gain():
    def judged(*shares):
        return judge([(Verdict(size), Verdict(size * share)) for size, share in zip((1, 9, 50, 400), shares)], False)

    assert judged(0.4, 0.45, 0.38, 0.42).improved and judged(0.4, 0.45, 0.38, 0.42).interval[1] > 0
    assert judged(0, 0.13, 0.2, 0.38).improved
    assert not judged(0.4, 1.1, 0.9, 0.7).improved


def test_equal_policies_on_a_few_problems_seldom_pass_for_a_gain():
    rng = np.random.default_rng(0)
    studies = (rng.lognormal(0, 1, (4, 1)) * rng.normal(1, 0.5, (4, 2)).clip(0) for _ in range(400))
    assert np.mean([judge([tuple(map(Verdict, pair)) for pair in study], False).improved for study in studies]) < 0.04


def test_infeasible_or_unfinished_episodes_do_not_pass_for_gains():
    gains = [(Verdict(100 + n), Verdict(50 + n % 3)) for n in range(10)]
    assert judge(gains, maximize=False).improved and not judge(gains, maximize=True).improved
    for spoiled in (Verdict(0, unfinished=("a",)), Verdict(0, violations=(Violation("deadline", "a", "late"),))):
        found = judge([*gains, (Verdict(100), spoiled)], maximize=False)
        assert not found.improved and found.after > 50


@pytest.mark.parametrize(
    ("problems", "keywords", "message"),
    [
        ("ta01", {}, "same episode on every seed"),
        (desk, {"time_limit": 0}, "seconds above 0"),
        (desk, {"episodes": 1}, "2 or more"),
        (desk, {"features": ["durration"]}, "Did you mean 'duration'"),
        ("jobshop", {"settings": {"jobs": 1}}, "no decision has more than one candidate"),
    ],
)
def test_what_cannot_be_searched_gets_a_message(problems, keywords, message):
    with pytest.raises(SimschedError, match=message):
        simsched.improve(problems, "spt", **keywords)


def test_a_model_that_ignores_its_seed_is_refused_and_copies_of_a_problem_are_not_held_out():
    with pytest.raises(SimschedError, match="every seed gives the same episode"):
        simsched.improve(lambda policy, seed: desk(policy, 42), "fifo")
    with pytest.warns(SimschedWarning, match="copies"), pytest.raises(SimschedError, match="same episode"):
        simsched.improve(["ta01"] * 8, "spt")
    assert not judge([(Verdict(9), Verdict(5)), (Verdict(8), Verdict(4.1))] * 20, maximize=False).improved


def test_a_worse_mean_is_never_improved():
    sizes, shares = (1, 1, 1, 1, 1, 1, 1, 1, 1000), (0.1, 0.11, 0.12, 0.1, 0.11, 0.12, 0.1, 0.11, 1.02)
    assert not judge([(Verdict(size), Verdict(size * share)) for size, share in zip(sizes, shares)], False).improved
    late = (Violation("deadline", "a", "late"),)
    pairs = [(Verdict(50 + n, violations=late * (n % 3)), Verdict(60 + n)) for n in range(30)]
    assert (judge(pairs, False).improved, judge(pairs, False).trade_off) == (False, True)


def equal_arrivals(count):
    draw = random.Random(1)
    return np.cumsum([draw.expovariate(1 / 10.5) for _ in range(count)]).round(1).tolist()


def test_equal_jobs_in_one_long_history_show_no_gain(tmp_path):
    rows = [f"j{number},M,10,{time}" for number, time in enumerate(equal_arrivals(200))]
    (tmp_path / "jobs.csv").write_text("\n".join(["job,machine,duration,release", *rows]))
    how = {"objective": "mean_flow_time", "settings": {"online": True}, "features": ["waited", "time_in_shop"]}
    result = simsched.improve(tmp_path / "jobs.csv", "fifo", 600, generations=2, **how)
    assert not result.improved and result.after == pytest.approx(result.before)


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_no_order_of_equal_cases_gains_in_any_period_of_a_log(tmp_path):
    rows, free = ["case,resource,arrival,start,end"], 0
    for number, time in enumerate(equal_arrivals(120)):
        start = max(free, time)
        free = start + 10
        dates = (datetime(2025, 1, 6) + timedelta(seconds=round(60 * minutes)) for minutes in (time, start, free))
        rows.append(",".join([f"c{number}", "desk", *map(str, dates)]))
    (tmp_path / "log.csv").write_text("\n".join(rows))
    parts = split(tmp_path / "log.csv", 0, None, False, None)
    periods = [part.problem for part in [*parts.searched, *parts.held_out]]
    recorded = [simsched.run(period, "recorded").objective for period in periods]
    assert np.mean(recorded) == pytest.approx(simsched.run(tmp_path / "log.csv", "recorded").objective)
    assert [simsched.run(period, lambda d: len(d.feasible) - 1).objective for period in periods] == pytest.approx(
        recorded
    )


def overloaded(policy, seed):
    """All take equally long, so no order shortens the waiting. Last come, first served only hides it from the mean."""
    draw, env = random.Random(seed), simpy.Environment()
    clerk = simsched.Resource(env, 1, policy)

    def visit(arrival):
        yield env.timeout(arrival)
        with clerk.request() as request:
            yield request
            yield env.timeout(4)

    for _ in range(15):
        env.process(visit(draw.uniform(0, 30)))
    env.run(until=30)


@pytest.mark.parametrize("warm_up", [None, 10])
def test_leaving_requests_waiting_when_the_model_stops_is_no_gain(warm_up):
    result = simsched.improve(overloaded, "fifo", warm_up=warm_up, **QUICK | {"generations": 1})
    assert not result.improved and result.after == pytest.approx(result.before) and "counts them too" in str(result)


def gamble(policy, seed):
    """Taking the longer job saves about 1 in 24 episodes of 25, and costs 24 in the other."""
    draw = random.Random(seed)
    features = {"duration": np.array([1.0, 1 + draw.random()])}
    answer = policy(simsched.Decision(0, [Action("a"), Action("b")], features, {}, [True, True], None))
    return 100 + answer * (24 if seed % 50 == 49 else draw.uniform(-1.5, -0.5))


def test_a_gain_on_a_few_episodes_that_missed_a_rare_loss_does_not_last():
    result = simsched.improve(gamble, "spt", 600, generations=8, episodes=12)
    assert (result.improved, result.held_out) == (False, 100) and "first 12 episodes did not last" in result.verdict


def test_ctrl_c_keeps_the_best_model_so_far(tmp_path):
    def interrupt(text):
        if text.startswith("Generation 3"):
            raise KeyboardInterrupt

    result = simsched.improve(desk, "fifo", 600, out=tmp_path / "m.json", episodes=12, progress=interrupt)
    assert (result.interrupted, result.generations) == (True, 3) and "interrupted" in result.verdict
    assert simsched.compare(desk, [tmp_path / "m.json", "fifo"], episodes=20).pairs[0].winner == str(
        tmp_path / "m.json"
    )


@pytest.mark.slow
def test_side_tables_reach_the_workers(cli):
    Path("three.csv").write_text("resource,count\n0,3\n1,3\n")
    flags = (
        "improve jobshop --policy spt --set jobs=8 --set machines=2 --episodes 6 --generations 1 --out m.json --json"
    )
    assert cli(flags, "--with three.csv --jobs 2").json["before"] == pytest.approx(200.17, abs=0.01)  # as with one job
