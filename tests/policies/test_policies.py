import numpy as np
import pytest
from msgspec.structs import replace

import simsched
from simsched import Decision, SimschedError, Wait
from simsched.core.decision import Action
from simsched.learning.model.classifiers import LEAF, Tree
from simsched.policies.apprentice import apprentice
from simsched.policies.noisy import noisy
from simsched.policies.rules import RULES
from tests.table_writing import choices


def decision(feasible, rng=None, must_act=False, **features):
    actions = [Action(f"T{n}") for n in range(len(feasible))]
    return Decision(0, actions, features, {}, feasible, rng or np.random.default_rng(0), must_act)


@pytest.mark.parametrize(
    ("rule", "feature", "pick"),
    [
        ("fifo", "waited", 3),
        ("spt", "duration", 2),
        ("lpt", "duration", 3),
        ("edd", "deadline", 2),
        ("mwkr", "work_remaining", 3),
        ("mopnr", "steps_remaining", 3),
        ("nearest", "distance", 2),
    ],
)
def test_a_rule_never_waits_for_a_better_candidate(rule, feature, pick):
    assert RULES[rule](decision([False, True, True, True, False], **{feature: [0, 5, 2, 7, 9]})) == pick


def test_noise_replaces_the_pick_as_often_as_asked_and_evenly():
    rng, policy = np.random.default_rng(1), noisy(lambda decision: 0, 0.3)
    picks = [policy(decision([True] * 4, rng)) for _ in range(4000)]
    assert np.bincount(picks) / 4000 == pytest.approx([0.7, 0.1, 0.1, 0.1], abs=0.02)
    with pytest.raises(SimschedError, match="from 0 to 1"):
        noisy(policy, 20)


def test_the_apprentice_asks_f_act_first_and_only_then_tries_the_next_best():
    model = simsched.train(choices(lambda t: -t.due)[["decision", "chosen", "due"]], "rules")

    def with_f_act(answer):
        act = None if answer is None else Tree((answer,), 2, (LEAF,), (0.0,), (LEAF,), (LEAF,), ((1.0,),))
        return apprentice(replace(model, styles=(replace(model.styles[0], ranks_blocked=True, act=act),)))

    blocked_favourite = {"feasible": [True, False, True], "due": [9, 1, 5]}
    assert with_f_act(None)(decision(**blocked_favourite)) == Wait(1)
    assert with_f_act(0)(decision([True, True], due=[2, 1])) == Wait(None)
    assert with_f_act(1)(decision(**blocked_favourite)) == 2
    assert with_f_act(1)(decision([False, False], due=[2, 1])) == Wait(1)
    assert with_f_act(0)(decision(**blocked_favourite, must_act=True)) == 2


def test_sampling_is_never_worse_than_the_greedy_run_and_often_better():
    model = simsched.train(simsched.record("jobshop", "mwkr", noise=0.1, episodes=3), "rules")
    shops = simsched.generate("jobshop", 5, seed=9, jobs=8, machines=6)
    gains = [simsched.run(s, model).objective - simsched.run(s, model, samples=12).objective for s in shops]
    assert min(gains) >= 0
    assert sum(gains) > 0


def test_jobs_are_checked_though_a_plain_rule_has_no_samples_to_share_out():
    with pytest.raises(SimschedError, match="-7 jobs"):
        simsched.run("ta01", "mwkr", samples=4, jobs=-7)
