import json
from pathlib import Path

import pandas as pd
import pytest

import simsched
from simsched import SimschedError
from tests.table_writing import choices

FORMATS = Path(__file__).parents[2] / "formats"
QUEUE = """decision,candidate,chosen,feasible,due,length
1,007,0,1,5,1
2,x,1,1,9,1
1,=late,1,1,2,-1.5
1,blocked,0,0,1,1
2,y,0,1,3,1
3,alone,1,1,3,1
4,z,0,0,3,1
"""


@pytest.fixture
def files(cli):
    simsched.train(choices(lambda t: -t.due)[["decision", "chosen", "due", "length"]]).save("m.json")
    Path("q.csv").write_text(QUEUE)


def test_evaluation_matches_a_count_by_hand(cli, files):
    result = cli("evaluate m.json q.csv --json").json
    assert [result[key] for key in ("decisions", "top3", "specificity")] == [4, 1, 1]
    assert [result[key] for key in ("top1", "sensitivity", "chance")] == pytest.approx([2 / 3] * 3)
    assert [result["with_choice"][key] for key in ("decisions", "sensitivity", "specificity")] == [2, 0.5, None]
    assert result["best_single_feature"] == {"name": "length", "rule": "least", "top1": 1}


@pytest.mark.parametrize(
    ("flags", "ranks"),
    [
        ("", [2, 2, 1, 3, 1, 1, 1]),
        ("--worst", [1, 1, 2, 3, 2, 1, 1]),
        ("--worst --ignore-feasibility", [1, 1, 2, 3, 2, 1, 1]),
        ("--ignore-feasibility", [3, 2, 2, 1, 1, 1, 1]),
    ],
)
def test_advice_keeps_the_rows_and_their_text(cli, files, flags, ranks):
    assert cli(f"advise m.json q.csv --out r.csv {flags}").code == 0
    ranked = pd.read_csv("r.csv", dtype={"candidate": str})
    assert ranked["rank"].tolist() == ranks
    assert ranked.candidate.tolist()[:3] == ["007", "x", "'=late"]
    assert ranked.length[2] == -1.5
    if not flags:
        assert ranked.groupby("decision").score.rank(ascending=False).tolist() == ranks
        assert ranked.advice[ranked["rank"] == 1].tolist() == ["take", "take", "take", "wait"]


def test_a_bare_list_of_candidates_is_one_decision(cli, files):
    Path("today.csv").write_text("Today's queue\n\nOrder;Due;Length\nA;4,5;1\nB;3,25;1\n")
    assert cli("advise m.json today.csv --json").json["rank"] == [2, 1]


def test_why_names_the_feature_that_decided(cli, files):
    contest = cli("explain m.json q.csv --decision 2 --json").json
    assert (contest["winner"], contest["loser"]) == ("y", "x")
    assert contest["reasons"] == [
        {"feature": "due", "winner": "3", "loser": "9", "effect": pytest.approx(contest["lead"])}
    ]
    cli("explain m.json q.csv --decision 8").refused("unknown decision '8'")


def test_features_that_do_not_fit_are_named(cli, files):
    cli("run ta01 --policy m.json").refused("missing here: due, length")
    Path("other.csv").write_text("decision,chosen,due,length\n1,1,soon,1\n1,0,later,1\n")
    cli("evaluate m.json other.csv").refused("other.csv", "due held numbers")


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda m: m.update(version=4), "Upgrade simsched"),
        (lambda m: m.update(styles=[]), "needs a style"),
        (lambda m: m["styles"][0]["ranker"]["classifier"]["left"].__setitem__(0, 0), "do not link up"),
        (lambda m: m["styles"][0]["ranker"].update(context=[40]), "does not list"),
        (lambda m: m["styles"][0]["ranker"].update(type="pickle"), "Invalid value"),
    ],
)
def test_a_damaged_model_is_refused(tmp_path, damage, words):
    document = json.loads((FORMATS / "model-1-tree.json").read_text())
    damage(document)
    (tmp_path / "m.json").write_text(json.dumps(document))
    with pytest.raises(SimschedError, match=f"m.json: .*{words}"):
        simsched.load_model(tmp_path / "m.json")


def test_dagger_mends_a_model_that_began_from_poor_demonstrations():
    shops = simsched.generate("jobshop", 3, jobs=6, machines=4)
    poor, test = simsched.record(shops[0], "mwkr", noise=0.5), simsched.record("jobshop", "mwkr", seed=5, episodes=3)
    before = simsched.evaluate(simsched.train(poor, "rules"), test).with_choice.sensitivity
    model = simsched.dagger(shops, "mwkr", rounds=2, learner="rules", demonstrations=poor)
    assert simsched.evaluate(model, test).with_choice.sensitivity > max(0.95, before + 0.1)
