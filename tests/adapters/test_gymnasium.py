import sys

import gymnasium
import pytest
from gymnasium.utils.env_checker import check_env

import simsched
from simsched.core import registry


def played(env, seed, choose):
    observation, _ = env.reset(seed=seed)
    total, over = 0.0, False
    while not over:
        observation, reward, over, _, info = env.step(choose(observation))
        assert observation in env.observation_space
        total += reward
    return total, info


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("domain", registry.domains())
def test_every_domain_passes_gymnasium_s_check_and_plays_as_run_does(domain):
    env = simsched.environment(domain)
    check_env(env)
    total, info = played(env, 3, lambda observation: observation["action_mask"].argmax())
    episode = simsched.run(domain, lambda decision: next(iter(decision.feasible_candidates), None), seed=3)
    faults = len(episode.violations) + len(episode.unfinished)
    sign = 1 if registry.domain_named(domain).maximize else -1
    assert info["objective"] == episode.objective
    assert total == pytest.approx(sign * episode.objective - env.penalty * faults)


def test_a_rule_on_the_observation_matches_the_built_in_rule():
    env = simsched.environment("ta01")
    column = env.feature_names.index("duration")

    def shortest(observation):
        return min(observation["action_mask"][:-1].nonzero()[0], key=lambda slot: observation["features"][slot, column])

    assert played(env, 0, shortest)[0] == -simsched.run("ta01", "spt").objective


def test_always_waiting_with_one_slot_still_finishes():
    simsched.environment("jobshop", jobs=2)
    env = gymnasium.make("simsched/jobshop-v0", max_candidates=1, jobs=3)
    _, info = played(env, 0, lambda observation: 1)
    assert (info["unfinished"], info["masked"]) == ([], True)
    with pytest.raises(simsched.SimschedError, match="reset"):
        env.step(0)


def test_a_missing_extra_gets_one_line(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "simsched.adapters.environment", raising=False)
    with pytest.raises(simsched.SimschedError, match=r"pip install 'simsched\[gym\]'"):
        simsched.environment("jobshop")
