import sys
import threading

import gymnasium
import numpy as np
import pytest
import simpy
from gymnasium.utils.env_checker import check_env

import simsched
from simsched.core import registry

SMALL = {
    "jobshop": {"jobs": 4, "machines": 3},
    "labor": {"days": 0.3, "warm_up_days": 0.5},
    "log": {"cases": 20},
    "asmd": {"missiles": 4},
}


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
    settings = SMALL.get(domain, {})
    env = simsched.environment(domain, **settings)
    check_env(env, skip_render_check=domain != "jobshop")
    total, info = played(env, 3, lambda observation: observation["action_mask"].argmax())
    episode = simsched.run(
        domain, lambda decision: next(iter(decision.feasible_candidates), None), 3, settings=settings
    )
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


def test_vrptw_gives_all_three_kinds_of_problem_and_each_can_be_run_again_by_its_name():
    from simsched.policies.vrptw_expert import bottleneck

    env, kinds = simsched.environment("vrptw"), []
    for seed in range(3):
        env.reset(seed=seed)
        kinds.append(bottleneck(env.decision))
    assert sorted(kinds) == ["deadlines", "resources", "travel"]
    played(env, 4, lambda observation: observation["action_mask"].argmax())
    assert env.episode.problem == simsched.generate("vrptw", 2, seed=4)[1]


def test_an_episode_is_rendered_as_text_or_as_frames_of_one_size():
    env = simsched.environment("ta01", render_mode="ansi")
    env.reset(seed=0)
    assert env.render().startswith("ta01 at time 0\n  0: ")
    env = simsched.environment("ta01", render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(0)
    assert first.shape == env.render().shape == (560, 1000, 3) and (first != env.render()).any()
    with pytest.raises(simsched.SimschedError, match="rgb_array"):
        simsched.environment("ta01", render_mode="rgb")


def clinic(policy, seed, patients=4):
    env = simpy.Environment()
    desk, doctor = (simsched.Resource(env, 1, policy, name=name) for name in ("desk", "doctor"))

    def patient(minutes):
        with desk.request(pages=minutes) as turn:
            yield turn
            yield env.timeout(1)
        with doctor.request(duration=minutes) as turn:
            yield turn
            yield env.timeout(minutes)
        ends.append(env.now)

    ends = []
    for minutes in np.random.default_rng(seed).integers(3, 30, patients).tolist():
        env.process(patient(minutes))
    env.run()
    return sum(ends)


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_user_s_model_plays_as_run_does_and_leaves_no_thread_behind():
    threads = threading.active_count()
    env = simsched.environment(clinic, patients=6)
    check_env(env, skip_render_check=True)
    column = env.feature_names.index("duration")
    at_doctor = next(place for place, name in enumerate(env.context_names) if "doctor" in name)

    def longest_at_the_doctor(observation):
        slots = observation["action_mask"][:-1].nonzero()[0]
        return max(slots, key=lambda slot: observation["context"][at_doctor] * observation["features"][slot, column])

    fifo, lpt = (simsched.run(clinic, p, 5, settings={"patients": 6}).objective for p in ("fifo", {"doctor": "lpt"}))
    assert played(env, 5, longest_at_the_doctor)[0] == -lpt != -fifo
    env.reset(seed=1)
    env.close()
    assert threading.active_count() == threads
