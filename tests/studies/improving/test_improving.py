import json
import math
import random
from functools import partial

import numpy as np
import pytest
import simpy

import simsched
from simsched import SimschedError, SimschedWarning
from simsched.cli.main import main
from simsched.core.schedule import Verdict, Violation
from simsched.running.policies import named_policy
from simsched.studies.improving import imitation, search, space, study
from simsched.studies.improving.result import judge
from simsched.studies.improving.split import split

DYNAMIC = {"jobs": 60, "machines": 3, "utilisation": 0.9, "due_factor": 2, "online": True}
QUICK = {"time_limit": 600, "generations": 3, "episodes": 12}


@pytest.fixture(autouse=True)
def little_effort(monkeypatch):
    monkeypatch.setattr(study, "SIMULATED", study.SIMULATED._replace(most_episodes=4))
    monkeypatch.setattr(study, "COMPILED", study.COMPILED._replace(most_episodes=4))
    monkeypatch.setattr(imitation, "_WANTED_CHOICES", 150)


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
    whole = simsched.improve(desk, "fifo", **QUICK)
    begun = simsched.improve(desk, "fifo", checkpoint=tmp_path / "c", **QUICK | {"generations": 2, "episodes": 2})
    runs, simulated = [], search._simulated
    monkeypatch.setattr(search, "_simulated", lambda *given: runs.append(1) or simulated(*given))
    resumed = simsched.improve(desk, "fifo", checkpoint=tmp_path / "c", **QUICK)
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
