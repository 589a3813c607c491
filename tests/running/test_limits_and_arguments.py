"""Each stated limit reaches its message, and so does a wrong argument."""

import pickle

import pytest
from sklearn.dummy import DummyClassifier

import simsched
from simsched import SimschedError
from simsched.learning.model import estimators
from simsched.learning.paper import consistency, formulations


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: simsched.run("ta01", "spt", samples=100_001), "1 to 100,000"),
        (lambda: simsched.run("ta01", "spt", jobs=1025), "up to 1,024"),
        (lambda: simsched.dagger("jobshop", "spt", 101), "1 to 100"),
        (lambda: simsched.environment("jobshop", 50_001, jobs=2), "1 to 50,000"),
        (lambda: simsched.run("ta01", "spt", sed=1), "Did you mean 'seed'"),
        (lambda: simsched.run("vrptw", "spt", tasks=5), "settings={'tasks'"),
        (lambda: simsched.run("ta01"), "missing a required argument: 'policy'"),
        (lambda: simsched.run("ta01", "spt", tick="5"), "tick is '5', of type str. Give a number"),
        (lambda: simsched.run("ta01", "spt", settings=["jobs=3"]), "Give a dict"),
        (lambda: simsched.run("ta01", 3), "not a policy"),
        (lambda: simsched.run(3, "spt"), "not a problem"),
        (lambda: simsched.check("ta01", 3), "not a schedule"),
        (lambda: simsched.noisy("spt", "0.2"), "chance from 0 to 1"),
        (lambda: simsched.checked("spt", "strict"), "function of a decision"),
        (lambda: simsched.generate("vrptw", seed="1"), "whole number"),
        (lambda: simsched.explain(3), "model is '3'"),
        (lambda: simsched.environment("jobshop", penalty="high"), "Give a number"),
        (lambda: simsched.dagger("jobshop", "solver"), "follows a plan"),
    ],
)
def test_it_gets_our_own_message(call, words):
    with pytest.raises(SimschedError) as raised:
        call()
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("module", "limit", "learner", "words"),
    [
        (consistency, "MOST_PAIRS", "pairwise-consistent", "pairwise-consistent takes 3"),
        (formulations, "_MOST_NAIVE_INPUTS", "naive-tree", "side by side"),
    ],
)
def test_a_learner_refuses_decisions_that_are_too_large(monkeypatch, module, limit, learner, words):
    monkeypatch.setattr(module, limit, 3)
    with pytest.raises(SimschedError, match=words):
        simsched.train(simsched.record("jobshop", "spt", episodes=1), learner)


def test_a_misspelt_keyword_is_still_a_type_error_and_public_functions_still_pickle():
    with pytest.raises(TypeError):
        simsched.run("ta01", "spt", sed=1)
    assert pickle.loads(pickle.dumps(simsched.run)) is simsched.run


@pytest.mark.parametrize("domain", ["vrptw", "jobshop", "asmd"])
def test_each_row_of_a_comparison_is_repeated_by_its_name_and_seed(domain):
    rows = simsched.compare(domain, ["noisy:0.3"], seed=7, episodes=3).to_dict()["results"]
    again = [simsched.run(row["problem"], row["policy"], row["seed"]).objective for row in rows]
    assert again == [row["objective"] for row in rows] and len(set(again)) == 3


def test_a_stored_classifier_may_not_fill_the_memory(monkeypatch):
    stored = estimators.Estimator.of(DummyClassifier().fit([[0], [1]], [0, 1]), 1)
    monkeypatch.setattr(estimators, "_MOST_BYTES", 10)
    with pytest.raises(SimschedError, match="more than 1 GB"):
        stored.require_loadable()
