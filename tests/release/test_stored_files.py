"""Files of every format version, as they were written, must open whole. Add files here; never change one."""

import json
from importlib.metadata import version

import pandas as pd
import pytest
from packaging.version import Version

import simsched
from tests.release.pins import (
    FORMATS,
    RULES,
    SMALL,
    STORED,
    STORED_2,
    chosen,
    copy_stored,
    holds,
    keeps_its_keys,
    losses,
    outcome,
    plain,
    require_none,
)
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
    "vary": ["compare ward.py:ward --policy priority --policy lab=spt --vary patients=6,9 --episodes 2"],
    "workbook": ["compare workbook.xlsx --policy edd --policy model-workbook.json --objective weighted_tardiness"],
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_checkpoint_resumes(name, cli, tmp_path):
    copy_stored(tmp_path)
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


TABLES = {"workbook": ("workbook.xlsx", "edd"), "stops": ("stops.xlsx", "nearest"), "log": ("orders-log.csv", "fifo")}


def without_waits(found):
    """A pause between a log's rows counts as waiting since 0.2.0, so a log's `mean_wait` is not pinned."""
    return found | {"metrics": {name: value for name, value in found["metrics"].items() if name != "mean_wait"}}


@pytest.mark.parametrize("name", TABLES)
def test_a_users_table_with_its_json_its_handout_and_its_model(name):
    table, rule = STORED_2 / TABLES[name][0], TABLES[name][1]
    problem, saved = simsched.load(table), STORED_2 / f"problem-{name}.json"
    require_none(losses(stored(saved) | {"name": saved.stem}, plain(simsched.load(saved))))
    episodes = {
        "table": simsched.run(problem, rule),
        "json": simsched.run(saved, rule),
        "handout": simsched.check(problem, STORED_2 / f"handout-{name}.xlsx"),
        "schedule": simsched.check(problem, STORED_2 / f"schedule-{name}.csv"),
        "model": simsched.run(problem, STORED_2 / f"model-{name}.json"),
    }
    for key, episode in episodes.items():
        found = outcome(episode, entries=key == "table" and name != "log")
        holds("stored", f"{name} {key}", without_waits(found) if name == "log" else found, tolerance=1e-6)


@pytest.mark.parametrize("name", ["workbook", "stops"])
def test_a_handout_keeps_its_sheets_and_the_columns_of_its_schedule(name, tmp_path):
    table, rule = TABLES[name]
    simsched.save(simsched.run(STORED_2 / table, rule), tmp_path / "new.xlsx")
    old, new = (pd.read_excel(path, None) for path in (STORED_2 / f"handout-{name}.xlsx", tmp_path / "new.xlsx"))
    assert set(old) <= set(new)
    require_none(losses(*(plain(book["Schedule"].astype(str).to_dict("list")) for book in (old, new))))


def test_the_side_tables_that_a_study_wrote():
    with simsched.reading(side_tables=[STORED_2 / f"{name}.csv" for name in ("pools", "capacities", "shifts")]):
        episode = simsched.run(STORED_2 / "orders-log.csv", "fifo")
    holds("stored", "log with side tables", without_waits(outcome(episode, entries=False)))


def test_a_model_that_improve_wrote(tmp_path):
    copy_stored(tmp_path)
    episode = simsched.run(f"{tmp_path}/ward.py:ward", STORED_2 / "model-improved.json", seed=2)
    holds("stored", "model-improved", outcome(episode, entries=False))


@pytest.mark.parametrize("path", sorted((FORMATS / "2").glob("model-*.json")), ids=lambda path: path.stem)
def test_a_model_of_format_2_is_saved_again_whole(path, tmp_path):
    simsched.load_model(path).save(tmp_path / "again.json")
    require_none(losses(stored(path), stored(tmp_path / "again.json")))


def test_a_checkpoint_of_improve_resumes(cli, tmp_path):
    copy_stored(tmp_path)
    path = tmp_path / "checkpoint-improve.jsonl"
    whole = path.read_bytes()
    done = cli(
        "improve ward.py:ward --policy fifo --episodes 8 --generations 2 --jobs 1 --out m.json --json --checkpoint",
        path,
    )
    holds("stored", path.stem, {key: done.json[key] for key in ("before", "after", "generations")})
    keeps_its_keys("improve", done.json)
    assert path.read_bytes().startswith(whole)
