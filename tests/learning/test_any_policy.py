"""`evaluate` on policies that are not models, and a user's own estimator."""

from pathlib import Path

import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier

import simsched


def test_a_rule_is_scored_as_worked_by_hand():
    # The shortest is chosen in decision 0, the second shortest in 1, and the fourth in 2.
    rows = [(d, duration, int(duration == pick)) for d, pick in enumerate((1, 2, 4)) for duration in (3, 1, 4, 2)]
    found = simsched.evaluate("spt", pd.DataFrame(rows, columns=["decision", "duration", "chosen"]))
    assert (found.top1, found.top3, found.sensitivity, found.chance) == pytest.approx((1 / 3, 2 / 3, 1 / 3, 1 / 4))


@pytest.mark.parametrize("domain", ["vrptw", "asmd", "labor", "jobshop"])
def test_the_expert_agrees_with_its_own_recording_and_random_does_not(cli, domain):
    cli("record", domain, "--policy expert --episodes 1 --out d.csv", "--set days=1" * (domain == "labor"))
    found = cli("evaluate expert d.csv --json").json
    assert (found["top1"], found["sensitivity"], found["specificity"] or 1) == (1, 1, 1)
    assert cli("evaluate random d.csv --json").json["top1"] < 1


def test_a_rule_that_needs_an_absent_feature_names_it(cli):
    Path("d.csv").write_text("decision,chosen,size\n1,1,3\n1,0,4\n")
    cli("evaluate spt d.csv").refused("duration", "size")


def test_an_estimator_gets_the_seed_unless_it_has_its_own():
    demos = simsched.record("jobshop", "spt", noise=0.3, episodes=1, settings={"jobs": 5, "machines": 2})

    def scores(seed, **own):
        model = simsched.train(demos, ExtraTreesClassifier(2, max_depth=3, **own), seed=seed)
        return simsched.advise(model, demos).score.tolist()

    assert scores(1) == scores(1) == scores(2, random_state=1) != scores(2)
    with pytest.raises(simsched.SimschedError, match="instance of a scikit-learn"):
        simsched.train(demos, ExtraTreesClassifier)


def test_an_estimator_in_a_file_works_in_dagger(cli):
    Path("mine.py").write_text("from sklearn.tree import ExtraTreeClassifier\nTREE = ExtraTreeClassifier()\n")
    command = "dagger jobshop --set jobs=4 --set machines=2 --policy spt --rounds 1 --episodes 2 --jobs 1 --out m.json"
    assert cli(command, "--learner mine.py:TREE --formulation pointwise").code == 0
    assert simsched.load_model("m.json").training.learner == "pointwise-ExtraTreeClassifier"
    cli(command, "--learner mine.py:TRE").refused("'TREE'")
