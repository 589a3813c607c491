import json
import re
from itertools import combinations, permutations

import numpy as np
import pytest
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import GradientBoostingClassifier, HistGradientBoostingClassifier, RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier

import simsched
from simsched import SimschedError, SimschedWarning
from simsched.learning.learners import LEARNERS
from simsched.learning.model.batch import Batch
from simsched.learning.model.classifiers import fit_classifier
from simsched.learning.model.rankers import Pairwise
from simsched.learning.paper.anomalies import count_anomalies
from simsched.learning.paper.classifiers import best_leaf_size
from tests.table_writing import choices

TRAIN, TEST = (choices(lambda t: -t.due, 150, seed, size=3).drop(columns="colour") for seed in (0, 1))


@pytest.mark.parametrize("learner", LEARNERS)
def test_every_learner_beats_chance_and_survives_its_file(learner, tmp_path):
    model = simsched.train(TRAIN, learner)
    model.save(tmp_path / "m.json")
    assert simsched.evaluate(model, TEST).top1 > 0.6
    assert simsched.advise(tmp_path / "m.json", TEST).score.tolist() == simsched.advise(model, TEST).score.tolist()
    assert re.search(r"least due|due is [\d.]+ or less first", simsched.explain(model).styles[0].rules[0].then)


def test_the_pairwise_tree_learns_the_expert_from_what_it_waited_for():
    model = simsched.train(simsched.record("vrptw", "expert", seed=1, episodes=45), "pairwise-tree", tune=False)
    result = simsched.evaluate(model, simsched.record("vrptw", "expert", seed=2, episodes=15))
    assert result.sensitivity > 0.9
    assert result.specificity > 0.96
    assert "awaited" not in model.features


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
    "estimator", [DecisionTreeClassifier(min_samples_leaf=4, random_state=0), LogisticRegression()]
)
def test_plain_arrays_answer_as_scikit_learn_does(estimator, classes):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(400, 5)), rng.integers(classes, size=400)
    ours = fit_classifier(estimator, x[:300], y[:300], np.ones(300))
    assert ours.chances(x) == pytest.approx(estimator.fit(x[:300], y[:300]).predict_proba(x), abs=1e-6)


def test_tuning_picks_large_leaves_for_noisy_labels_and_small_ones_for_fine_detail():
    rng = np.random.default_rng(0)
    x, episodes = rng.random((2000, 1)), np.arange(2000) // 50
    assert best_leaf_size(x, ((x[:, 0] > 0.5) ^ (rng.random(2000) < 0.3)).astype(int), episodes) >= 25
    assert best_leaf_size(x, (x[:, 0] * 100).astype(int) % 2, episodes) <= 5


@pytest.mark.parametrize(
    "classifier",
    [RandomForestClassifier(8), GradientBoostingClassifier(n_estimators=8), HistGradientBoostingClassifier(max_iter=8)],
)
def test_any_classifier_plugs_in_and_is_saved_without_pickle(classifier, tmp_path):
    simsched.train(TRAIN, classifier).save(tmp_path / "m.json")
    assert simsched.evaluate(tmp_path / "m.json", TEST).top1 > 0.9


class HomeMade(DummyClassifier):
    pass


def test_a_classifier_whose_loading_could_run_code_is_not_saved(tmp_path):
    with pytest.raises(SimschedError, match="HomeMade, and loading that could run code"):
        simsched.train(TRAIN, HomeMade()).save(tmp_path / "m.json")
    assert not list(tmp_path.iterdir())


def test_another_version_of_scikit_learn_is_named(tmp_path):
    path = tmp_path / "m.json"
    simsched.train(TRAIN, "pointwise-knn").save(path)
    document = json.loads(path.read_text())
    document["styles"][0]["ranker"]["classifier"]["scikit_learn"] = "0.24.1"
    path.write_text(json.dumps(document))
    with pytest.warns(SimschedWarning, match="scikit-learn 0.24.1, and this is"):
        simsched.load_model(path)


def test_anomalies_agree_with_counting_one_by_one():
    rng = np.random.default_rng(0)
    tree = fit_classifier(
        DecisionTreeClassifier(random_state=0), rng.normal(size=(200, 3)), rng.integers(2, size=200), np.ones(200)
    )
    ranker, batch = Pairwise(tree, ()), Batch(rng.normal(size=(8, 3)), np.array([8]))
    p = ranker.preferences(batch).reshape(8, 8)
    beats = {(i, j) for i, j in permutations(range(8), 2) if p[i, j] > max(0.5, p[j, i])}
    cycles = sum(
        any({(a, b), (b, c), (c, a)} <= beats for a, b, c in permutations(t)) for t in combinations(range(8), 3)
    )
    found = count_anomalies(ranker, batch)
    assert 0 < cycles == round(found["cyclic_triples"] * 56)
    assert found["pairs_against_the_cumulative_order"] == sum(p[i].sum() < p[j].sum() for i, j in beats) / 28
