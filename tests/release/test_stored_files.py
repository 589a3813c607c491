"""Files of every format version, as they were written, must open whole. Add files here; never change one."""

import json
import shutil
from importlib.metadata import version

import pandas as pd
import pytest
from packaging.version import Version

import simsched
from tests.release.pins import FORMATS, RULES, SMALL, STORED, chosen, holds, losses, outcome, plain, require_none
from tests.table_writing import choices

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def stored(path):
    return {
        key: value for key, value in json.loads(path.read_text()).items() if key not in ("format", "version", "domain")
    }


@pytest.mark.parametrize(("name", "objective"), [("problem-1-jobshop", 312.0), ("problem-1-vrptw", 81.0)])
def test_problems(name, objective):
    problem = simsched.load(FORMATS / f"{name}.json")
    require_none(losses(stored(FORMATS / f"{name}.json"), plain(problem)))
    assert simsched.run(problem, "edd").objective == objective


@pytest.mark.parametrize("path", sorted(FORMATS.glob("model-*.json")), ids=lambda path: path.stem)
def test_models(path):
    expected = json.loads((FORMATS / "scores.json").read_text())[path.stem]
    queue = choices(lambda t: t.due, 2, seed=7, demonstrator="a")
    assert simsched.advise(path, queue).score.tolist() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("domain", SMALL)
def test_a_problem_and_its_schedule(domain):
    problem = simsched.load(STORED / f"problem-{domain}.json")
    require_none(losses(stored(STORED / f"problem-{domain}.json") | {"name": f"problem-{domain}"}, plain(problem)))
    holds("stored", f"problem-{domain}", outcome(simsched.run(problem, RULES[domain], seed=3), entries=False))
    holds("stored", f"schedule-{domain}", outcome(simsched.check(problem, STORED / f"schedule-{domain}.csv", seed=3)))


@pytest.mark.parametrize("domain", SMALL)
def test_demonstrations(domain, tmp_path):
    path = STORED / f"demonstrations-{domain}.csv"
    demos = simsched.load_demonstrations(path)
    holds("stored", path.stem, {"decisions": len(demos), "episodes": demos.episode_count, "chosen": chosen(demos)})
    simsched.save(demos, tmp_path / "again.csv")
    require_none(losses(*(plain(pd.read_csv(one).to_dict("list")) for one in (path, tmp_path / "again.csv"))))


@pytest.mark.parametrize("domain", SMALL)
def test_a_model_runs_in_its_domain(domain):
    episode = simsched.run(STORED / f"problem-{domain}.json", STORED / f"apprentice-{domain}.json", seed=3)
    holds("stored", f"apprentice-{domain}", outcome(episode))


@pytest.mark.parametrize("path", sorted(STORED.glob("model-*.json")), ids=lambda path: path.stem)
def test_each_kind_of_model(path):
    """The knn, svm, network and own-estimator files hold skops archives, written under scikit-learn 1.9.1."""
    if "svm" in path.stem and Version(version("scikit-learn")) < Version("1.9"):
        pytest.skip("an older scikit-learn cannot open a newer one's SVM, and loading says so")
    model = simsched.load_model(path)
    people = json.loads(path.read_text()).get("people", {})
    found = {"features": model.features}
    for name, one in {"all": model, **{name: model.like(name) for name in people}}.items():
        advice = simsched.advise(one, STORED / "queue.csv")
        found[name] = {key: getattr(advice, key) for key in ("score", "rank", "probability", "advice")}
    holds("stored", path.stem, found, tolerance=1e-5)


# A checkpoint holds no pickle and no module or class name. It finds an episode by a hash of the JSON of:
# - the problem (its fields' names, order and defaults), the seed and the repeat, as a list of three;
# - each policy: its registered name, or a model's fields and tags in order, or a user's file's text;
# - `tick` and `samples`, and for `record` also `noise` and `demonstrator`.
# So a new field on a problem or a model orphans old checkpoints, unless the hash leaves it out at its default.
# A function passed from Python is known by its bytecode, which differs between Pythons, so none is pinned here.
def study(domain):
    policies = ["--policy expert --policy", RULES[domain], f"--policy apprentice-{domain}.json"]
    return [f"compare problem-{domain}.json", *policies, "--episodes 3 --seed 4"]


STUDIES = {domain: study(domain) for domain in SMALL} | {
    "own": ["compare own.py:clinic --policy fifo --policy spt --episodes 3"],
    "record": ["record problem-jobshop.json --policy expert --noise 0.1 --episodes 2 --out d.csv"],
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_checkpoint_resumes(name, cli, tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    shutil.copy(STORED / "own.py.txt", tmp_path / "own.py")
    path = tmp_path / f"checkpoint-{name}.jsonl"
    whole = path.read_bytes()
    command = [*STUDIES[name], "--jobs 1 --json --checkpoint", path]
    holds("stored", path.stem, cli(*command).json)
    assert path.read_bytes() == whole, "an episode that is run again adds a line"

    *finished, _ = whole.splitlines(keepends=True)
    path.write_bytes(b"".join(finished))
    holds("stored", path.stem, cli(*command).json)
    assert path.read_bytes().splitlines(keepends=True)[:-1] == finished


def test_a_network_that_scores_each_candidate():
    """No learner makes this kind; the file is the job-shop apprentice that 0.1.0 shipped."""
    holds("stored", "network-jobshop", outcome(simsched.run("ta01", STORED / "network-jobshop.json"), entries=False))
