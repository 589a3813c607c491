"""The same seeds give the problems, schedules, recordings and models that they gave in 0.1.0."""

import json

import pandas as pd
import pytest

import simsched
from tests.release.pins import RULES, SMALL, STORED, chosen, holds, losses, outcome, plain, require_none

pytestmark = [pytest.mark.parametrize("domain", SMALL), pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")]


def problems(domain, count=1, seed=1):
    return simsched.generate(domain, count, seed, **SMALL[domain])


def test_generated_problems(domain, tmp_path):
    simsched.save(problems(domain)[0], tmp_path / "problem.json")
    old, new = (json.loads(path.read_text()) for path in (STORED / f"problem-{domain}.json", tmp_path / "problem.json"))
    del old["version"]
    require_none(losses(old, new))


@pytest.mark.parametrize("policy", ["expert", "rule", "random"])
def test_schedules(domain, policy):
    episode = simsched.run(problems(domain, seed=2)[0], RULES[domain] if policy == "rule" else policy, seed=5)
    holds("same-seed", f"{domain} {policy}", outcome(episode, entries=policy != "random"))


def test_recordings_keep_each_column(domain, tmp_path):
    simsched.save(simsched.record(problems(domain), "expert", noise=0.1, seed=3), tmp_path / "new.csv")
    old, new = (
        plain(pd.read_csv(path).to_dict("list"))
        for path in (STORED / f"demonstrations-{domain}.csv", tmp_path / "new.csv")
    )
    require_none(losses(old, new))


@pytest.mark.parametrize("learner", ["auto", "pairwise-tree"])
def test_trained_models_pick_alike(domain, learner):
    """Training sees only the released columns, so a new feature does not move these pins."""
    released = pd.read_csv(STORED / f"demonstrations-{domain}.csv", nrows=0).columns
    watched = problems(domain, 1 if domain == "labor" else 3, seed=10)
    frame = simsched.record(watched, "expert", noise=0.1, seed=10).to_frame()
    model = simsched.train(frame[[name for name in released if name in frame]], learner, tune=False)
    fresh = problems(domain, seed=20)
    found = outcome(simsched.run(fresh[0], model, seed=20), entries=False)
    holds("same-seed", f"{domain} {learner}", found | {"picks": chosen(simsched.record(fresh, model, seed=20))})
