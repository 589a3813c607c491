import base64
import json
import os

import pytest
import skops.io
from scipy.stats import loguniform
from sklearn import ensemble, feature_selection, gaussian_process, model_selection, preprocessing
from sklearn.calibration import CalibratedClassifierCV
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeClassifier

import simsched
from tests.table_writing import choices

PAIR = [("line", LogisticRegression()), ("tree", DecisionTreeClassifier(max_depth=2))]
KERNEL = gaussian_process.kernels.Matern() + gaussian_process.kernels.WhiteKernel()
SEARCH = model_selection.GridSearchCV(LogisticRegression(), {"C": [0.1, 1]}, scoring="f1", cv=2)
CLASSIFIERS = [
    SEARCH,
    model_selection.GridSearchCV(LogisticRegression(), {"C": [1]}, scoring=lambda fitted, x, y: 1, cv=2),
    model_selection.RandomizedSearchCV(LogisticRegression(), {"C": loguniform(0.1, 1)}, n_iter=2, cv=2),
    ensemble.VotingClassifier(PAIR),
    ensemble.VotingClassifier([*PAIR, ("search", SEARCH)], voting="soft"),
    ensemble.StackingClassifier(PAIR, cv=model_selection.StratifiedKFold(2)),
    ensemble.GradientBoostingClassifier(n_estimators=3),
    ensemble.HistGradientBoostingClassifier(max_iter=3),
    gaussian_process.GaussianProcessClassifier(KERNEL, optimizer=None),
    CalibratedClassifierCV(LogisticRegression(), cv=2),
    make_pipeline(preprocessing.SplineTransformer(), feature_selection.SelectKBest(k=6), SEARCH),
]
QUEUES = choices(lambda table: table.due, 20, seed=1)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("classifier", CLASSIFIERS, ids=lambda one: type(one).__name__)
def test_a_saved_classifier_scores_as_the_live_one(classifier, tmp_path):
    model = simsched.train(QUEUES, classifier)
    model.save(tmp_path / "model.json")
    live, loaded = (simsched.advise(one, QUEUES).score for one in (model, tmp_path / "model.json"))
    assert loaded.tolist() == pytest.approx(live.tolist())
    assert len(set(live.tolist())) > 1


def test_code_is_neither_saved_nor_loaded(tmp_path):
    path = tmp_path / "model.json"
    own = make_pipeline(preprocessing.FunctionTransformer(halved), LogisticRegression())
    with pytest.raises(simsched.SimschedError, match="could run code"):
        simsched.train(QUEUES, own).save(path)

    simsched.train(QUEUES, CLASSIFIERS[3]).save(path)
    document = json.loads(path.read_text())
    for function in (os.getcwd, model_selection._split.indexable):
        archive = skops.io.dumps(preprocessing.FunctionTransformer(function))
        document["styles"][0]["ranker"]["classifier"]["archive"] = base64.b64encode(archive).decode()
        path.write_text(json.dumps(document))
        with pytest.raises(simsched.SimschedError, match="could run code"):
            simsched.load_model(path)


def halved(x):
    return x / 2
