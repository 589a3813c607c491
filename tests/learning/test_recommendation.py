import numpy as np
import pytest

import simsched
from simsched.api.advising import recommend, shadow
from simsched.core.decision import Action, Decision
from simsched.core.errors import SimschedError


@pytest.fixture(scope="module")
def model():
    """Of a demonstrator who takes the shortest job that can start."""
    import pandas

    rng = np.random.default_rng(0)
    rows = []
    for decision in range(80):
        lengths = rng.uniform(1, 10, 4)
        for n, length in enumerate(lengths):
            cells = {"chosen": int(length == lengths.min()), "length": length, "noise": rng.random()}
            rows.append({"episode": decision // 10, "decision": decision, "candidate": n, **cells})
    return simsched.train(pandas.DataFrame(rows))


def posed(lengths, feasible):
    features = {"length": np.array(lengths, float), "noise": np.zeros(len(lengths))}
    return Decision(0, [Action(f"job{n}") for n in lengths], features, {}, feasible, np.random.default_rng(0))


def test_good_advice_has_a_reason_and_alternatives(model):
    advice = recommend(model, posed([5, 2, 9, 7, 1], [True, True, True, True, False]))
    assert (advice.candidate, advice.action.task) == (1, "job2") and advice.confidence > 0.9
    assert advice.reason == "It ranks above job5 on length (2 against 5)."
    assert [other.action.task for other in advice.alternatives] == ["job5", "job7"]


def test_the_two_kinds_of_poor_advice(model):
    decision = posed([5, 2, 9, 7], [True, True, False, True])
    assert recommend(model, decision, "low").reason == "It ranks below job2 on length (7 against 2)."
    assert recommend(model, decision, "infeasible")[:3] == (2, Action("job9"), 0)
    assert recommend(model, posed([5, 2], [True, True]), "infeasible").quality == "low"


def test_it_advises_waiting_when_nothing_can_start(model):
    advice = recommend(model, posed([5, 2], [False, False]))
    assert (advice.candidate, advice.action, str(advice)) == (None, None, "wait. Nothing can start now.")


def test_bad_requests_are_refused(model):
    with pytest.raises(SimschedError, match="unknown quality"):
        recommend(model, posed([1], [True]), "best")
    with pytest.raises(SimschedError, match="missing here: length"):
        shadow("ta01", model, "spt")


def test_advice_is_what_the_apprentice_does_waits_included():
    problems = simsched.generate("vrptw", count=2, tasks=6)
    shadowing = shadow(problems[0], simsched.train(simsched.record(problems, "expert"), "pairwise-tree", tune=False))
    assert all(moment.advice.action == moment.done for moment in shadowing.moments)
    assert {moment.done is None for moment in shadowing.moments} == {True, False}
