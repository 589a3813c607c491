import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from msgspec.structs import replace

import simsched
from simsched.core import registry
from simsched.core.loop import play
from simsched.core.randomness import sampling_rng, sampling_temperature
from simsched.data.problems import replaced
from simsched.domains.jobshop import DOMAIN
from simsched.domains.jobshop.compiled import sampling
from simsched.domains.jobshop.features import amounts, flexibility
from simsched.learning.model.encoding import Input
from simsched.learning.model.rankers import Adjusted
from simsched.learning.model.style import Style
from simsched.policies.apprentice import apprentice
from tests.release.pins import STORED
from tests.strategies import shops


@pytest.fixture(scope="module")
def model():
    return registry.policies_for("jobshop")["jobshop-apprentice"]


def assert_same_schedules(shop, model, variations):
    for variation in variations:
        picks = []

        def note(decision, choice, picks=picks):
            if len(decision.feasible) > 1:
                picks.append([len(decision.feasible), choice.awaited if choice.chosen is None else choice.chosen])

        schedule = play(DOMAIN, shop, apprentice(model, variation), 3, observe=note)
        roller, drawing = sampling.Roller(shop), (sampling_rng(3, variation), sampling_temperature(variation))
        objective = roller.run(sampling.scorer_of(model), *drawing)
        assert roller.picks.tolist() == picks[: len(roller.picks) if shop.cool_down or shop.warm_up else None]
        assert objective == pytest.approx(DOMAIN.check(shop, schedule).objective)


@pytest.mark.parametrize(
    "size", [{"jobs": 20}, {"flexibility": 3}, {"steps": 15, "shortest": 0, "longest": 30, "release_gap": 9}]
)
def test_the_compiled_rollout_makes_every_choice_as_the_simpy_episode_does(model, size):
    assert_same_schedules(simsched.generate("jobshop", **size)[0], model, range(5))


@settings(max_examples=60)
@given(shop=shops())
def test_and_so_it_does_on_odd_little_shops(model, shop):
    assert_same_schedules(shop, model, [1, 2])


def test_many_samples_give_the_best_one_as_a_checked_episode(model):
    shop = simsched.generate("jobshop", jobs=15, machines=15)[0]
    episode = simsched.run(shop, "jobshop-apprentice", samples=100)
    assert episode.verdict.valid
    assert (
        episode.objective == min(sampling.objectives(shop, model, 0, range(100))) < simsched.run(shop, model).objective
    )


def test_the_shipped_apprentice_beats_the_best_rule_by_far():
    result = simsched.compare("jobshop", ["jobshop-apprentice", "mwkr"], seed=123, episodes=20)
    first, second = result.summary
    assert (first.policy, first.mean < 0.96 * second.mean) == ("jobshop-apprentice", True)


def test_a_shop_that_the_rollout_cannot_follow_is_sampled_in_simpy(model):
    for settings_ in ({"hard_due_dates": True}, {"duration_spread": 0.2}):
        assert sampling.estimate_samples(simsched.generate("jobshop", **settings_)[0], model, 0, range(512)) is None


@pytest.mark.parametrize("far_sighted", [False, True])
def test_features_read_in_one_piece_give_the_same_choices_as_read_singly(far_sighted):
    def demonstrator(decision):
        worth = decision.column("criticality") + decision.column("feeding" if far_sighted else "second_load")
        return max(decision.feasible_candidates, key=lambda candidate: worth[candidate.index])

    learned = simsched.train(
        simsched.record(simsched.generate("jobshop", 3, jobs=15, machines=6), demonstrator), "rules"
    )
    assert ("feeding" in str(simsched.explain(learned))) == far_sighted
    policy = apprentice(learned)

    def singly(decision):
        return policy(dataclasses.replace(decision, features=dict(decision.features)))

    for shop in simsched.generate("jobshop", 3, 9, jobs=20, flexibility=1 + far_sighted):
        assert play(DOMAIN, shop, policy, 0) == play(DOMAIN, shop, singly, 0)


def adjusted_at_random(seed):
    """It reads features of every kind; an odd seed drops the network, and never waits."""
    model = simsched.load_model(STORED / "network-jobshop.json")
    rng, more = np.random.default_rng(seed), (*amounts.NAMES, *flexibility.NAMES)
    inputs, count = (*model.inputs[:-1], *map(Input, more), model.inputs[-1]), len(model.inputs) - 1 + len(more)
    numbers = rng.uniform(1, 50, count), rng.normal(size=count), rng.normal(size=(6, count + 2))
    scales, slopes, units = (column.tolist() for column in numbers)
    base = None if seed % 2 else model.styles[0].ranker
    ranker = Adjusted(
        base, len(model.inputs), tuple(range(count)), tuple(scales), tuple(slopes), tuple(map(tuple, units))
    )
    style = Style(ranker=ranker, ranks_blocked=base is not None)
    return replace(model, features=model.features + more, inputs=inputs, styles=(style,))


@pytest.mark.parametrize(("seed", "objective"), list(enumerate(DOMAIN.objectives)))
def test_and_so_it_does_for_searched_models_in_dynamic_shops_by_every_objective(seed, objective):
    size = {"jobs": 30, "machines": 4, "utilisation": 1.1, "due_factor": 2, "warm_up": 4, "cool_down": 5}
    kinds = {"online": seed % 4 < 3, "flexibility": 1 + seed // 2 % 2, "setup": 9 * (seed > 3)}
    shop = simsched.generate("jobshop", 1, seed, **size, **kinds)[0]
    jobs = tuple(replace(job, weight=1 + n % 3) for n, job in enumerate(shop.jobs))
    assert_same_schedules(replaced(shop, jobs=jobs, objective=objective), adjusted_at_random(seed), [0, 1])
