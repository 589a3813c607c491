import numpy as np
import pandas as pd
import pytest

import simsched
from simsched import SimschedError
from tests.table_writing import choices

RULES = {"urgent": lambda t: -t.due, "quick": lambda t: -t.length, "greedy": lambda t: t.value}


def team(seed, names, decisions=60, noise=0.0):
    return pd.concat(
        choices(RULES[name.rstrip("0123456789")], decisions, seed, noise, demonstrator=name) for name in names
    )


@pytest.fixture(scope="module")
def model():
    return simsched.train(team(0, ["urgent1", "urgent2", "quick1", "greedy1"], noise=0.05))


def test_people_who_disagree_in_the_same_situations_are_told_apart(model):
    assert sorted(style.demonstrators for style in simsched.explain(model).styles) == [
        ["greedy1"],
        ["quick1"],
        ["urgent1", "urgent2"],
    ]
    test = team(1, ["urgent1", "quick1", "greedy1"])
    assert simsched.evaluate(model, test).top1 >= 0.97
    pooled = simsched.train(team(0, ["urgent1", "quick1", "greedy1"]), "pairwise-tree", tune=False)
    assert simsched.evaluate(pooled, test).top1 < 0.6


def test_a_newcomers_style_is_inferred_from_earlier_decisions_only(model):
    newcomer = team(2, ["quick9"], decisions=100)
    style, chance = next(iter(simsched.infer_style(model, newcomer[:20]).items()))
    assert (style, chance > 0.95) == (f"style{model.people['quick1'].style + 1}", True)
    assert simsched.evaluate(model, newcomer).top1 >= 0.95
    first = newcomer[:5]
    assert simsched.advise(model, first).rank.tolist() == simsched.advise(model.like("style1"), first).rank.tolist()


def test_people_who_agree_stay_one_style_even_in_different_contexts():
    table = choices(lambda t: np.where(t.hour < 12, -t.due, t.value), 300)
    assert len(simsched.train(table.assign(demonstrator=np.where(table.hour < 12, "early", "late"))).styles) == 1


def test_small_differences_become_leanings():
    def person(name, weight, seed):
        def utility(t):
            return t.value * 0.6 + weight * t.due + np.random.default_rng(seed).gumbel(size=len(t))

        return choices(utility, 300, seed, demonstrator=name)

    found = simsched.explain(simsched.train(pd.concat([person("a", 0.13, 1), person("b", -0.13, 2)]), "rules"))
    assert found.leanings == {"a": "greatest due", "b": "least due"}


@pytest.mark.parametrize("learner", ["auto", "pairwise-logistic"])
def test_trust_decides_whom_to_follow(learner):
    both, test = team(0, ["urgent", "quick"]), team(1, ["quick"]).drop(columns="demonstrator")
    assert simsched.evaluate(simsched.train(both, learner, trust={"urgent": 0.02}).like("style1"), test).top1 > 0.9
    assert simsched.evaluate(simsched.train(both, learner, trust={"quick": 0}), test).top1 < 0.4
    with pytest.raises(SimschedError, match="unknown demonstrator 'quik'"):
        simsched.train(both, learner, trust={"quik": 2})


def test_a_model_file_can_run_as_one_demonstrator(cli):
    for rule in ("spt", "mwkr"):
        cli(f"record jobshop --episodes 2 --policy {rule} --demonstrator {rule} --out {rule}.csv")
    assert "in 2 styles" in cli("train spt.csv mwkr.csv --out m.json").out
    assert cli("run ta01 --policy m.json:mwkr --json").json["objective"] == 1491
    assert cli("run ta01 --policy m.json:spt --json").json["objective"] == 1462
