"""The rules of the game, against scores worked out on paper."""

import pytest
import simpy

import simsched
from simsched.core.loop import decisions
from simsched.domains.asmd import DOMAIN


@pytest.fixture
def played(plan):
    def play(level, *deployments):
        episode = simsched.run(level, DOMAIN.follow(level, plan(level, *deployments)))
        assert episode.verdict.valid and episode.metrics["deployments"] == len(deployments)
        return episode

    return play


def locks(episode, missile="M1"):
    return [(entry.task, entry.start, entry.end) for entry in episode.schedule if entry.agent == missile]


def test_an_impact_is_a_cost_and_no_violation(small_level, played):
    episode = played(small_level((0, 0)))
    assert (episode.objective, episode.metrics["impacts"]) == (-5000 - 40, 1)


def test_a_decoy_through_the_critical_period_neutralises(small_level, played):
    episode = played(small_level((0, 0)), ("flare", "NE", 30))
    assert episode.objective == 10_000 + 2 * 10 - 30 - 25
    assert locks(episode) == [("ship", 0, 30), ("flare-1", 30, 40)]


def test_a_lock_is_held_until_the_next_look(small_level, played):
    assert locks(played(small_level((0, 0)), ("buoy", "NE", 5))) == [("ship", 0, 10), ("buoy-1", 10, 40)]


def test_a_change_of_decoy_in_the_critical_period_is_an_impact(small_level, played):
    episode = played(small_level((0, 0)), ("flare", "NE", 20), ("flare", "NE", 35))
    assert locks(episode)[1:] == [("flare-1", 20, 35), ("flare-2", 35, 40)]
    assert episode.objective == -5000 + 2 * 20 - 20 - 50


@pytest.mark.parametrize(
    ("prefers", "bearing", "target"),
    [("nearest", 20, "buoy-1"), ("strongest", 20, "flare-1"), ("furthest", 90, "flare-1"), ("furthest", 0, "ship")],
)
def test_each_preference(small_level, played, prefers, bearing, target):
    episode = played(small_level((bearing, 0), prefers=prefers), ("buoy", "NE", 0), ("flare", "NW", 0))
    assert locks(episode)[0][0] == target


def test_one_decoy_diverts_two_missiles_and_draws_a_third_onto_the_ship(small_level, played):
    episode = played(small_level((0, 0), (90, 0), (45, 10)), ("buoy", "NE", 0))
    assert (episode.metrics["neutralised"], episode.metrics["lured_impacts"]) == (2, 1)
    assert episode.objective == 2 * (10_000 + 80) - 5000 - 40 - 500


def test_a_missile_can_need_several_decoys_in_turn(small_level, solve):
    one, two = (small_level((0, 5), retarget=35, flares=flares, buoys=0) for flares in (1, 3))
    assert solve(one).bounds[-1] < 0
    assert simsched.run(two, "expert").metrics["neutralised"] == 1


def test_obstacles_are_named(small_level):
    env = simpy.Environment()
    game = DOMAIN.simulate(small_level((45, 0)), env, 0)
    while env.peek() == 0:
        env.step()
    first = next(game.offers(True))
    first.take([action.name for action in first.actions].index("M1 by flare at S"))
    offer = next(game.offers(True))
    blocked = {action.name: offer.obstacle(i) for i, action in enumerate(offer.actions) if not offer.feasible[i]}
    assert blocked == {
        "M1 by buoy at NE": "it would lure M1 onto the ship",
        "M1 by flare at S": "the flare at S is there for 15 s more",
        "M1 by buoy at S": "the flare at S is there for 15 s more",
    }


def test_the_papers_indicators(small_level):
    decision = next(decisions(DOMAIN, small_level((45, 0), (0, 0)), 0))
    seen = {c.action.name: (c["diverted"], c["lured"], c["unaffected"]) for c in decision.candidates}
    assert seen["M2 by buoy at NE"] == (1, 0, 0)
    assert seen["M1 by buoy at NE"] == (0, 1, 0)
    assert seen["M1 by buoy at S"] == (0, 0, 1)


def test_nothing_shows_a_missile_before_it_appears(small_level):
    def shown(level):
        env, seen = simpy.Environment(), []
        game = DOMAIN.simulate(level, env, 0)
        while env.peek() < 30:
            env.step()
            if env.peek() > env.now and (offer := next(game.offers(True), None)):
                features = {name: list(column) for name, column in offer.features.items()}
                seen.append((offer.actions, list(offer.feasible), features, dict(offer.context), game.scene()))
                if env.now == 10 and not offer.context["decoys_out"]:
                    offer.take(3)
                seen.append(game.schedule())
        return seen

    alone = shown(small_level((0, 0)))
    assert len(alone) >= 12 and alone == shown(small_level((0, 0), (45, 30)))
    assert alone != shown(small_level((0, 0), (45, 25)))


@pytest.mark.parametrize("tick", [0.1, 2, 5, 7])
def test_a_tick_changes_nothing(tick):
    (level,) = simsched.generate("asmd", count=1, seed=2, missiles=4)
    assert simsched.run(level, "greedy", tick=tick).schedule == simsched.run(level, "greedy").schedule


@pytest.mark.parametrize(
    ("kind", "deployments"),
    [
        ("self-defeating", [("buoy", "NE", 0)]),
        ("stock", [("flare", "S", 0), ("flare", "NW", 0), ("flare", "S", 20)]),
        ("location taken", [("buoy", "S", 0), ("flare", "S", 20)]),
        ("no target", [("flare", "S", 40)]),
        ("time", [("flare", "S", 7)]),
        ("time", [("flare", "S", -5)]),
        ("unknown location", [("flare", "deck", 0)]),
    ],
)
def test_the_checker_names_each_fault(small_level, plan, kind, deployments):
    level = small_level((45, 0))
    assert [violation.kind for violation in simsched.check(level, plan(level, *deployments)).violations] == [kind]


def test_the_checker_believes_only_deployments(small_level, plan):
    level = small_level((0, 0))
    (flare,) = plan(level, ("flare", "NE", 0))
    claimed = [flare._replace(end=40), flare._replace(agent="M1", end=40), flare._replace(agent="kite")]
    episode = simsched.check(level, claimed)
    assert sorted(violation.kind for violation in episode.violations) == ["lifetime", "unknown decoy"]
    assert episode.metrics["impacts"] == 1


def test_a_plan_that_cannot_be_followed_is_refused(small_level, plan):
    level = small_level((45, 0))
    with pytest.raises(simsched.SimschedError, match="buoy at NE cannot be deployed at time 5"):
        simsched.run(level, DOMAIN.follow(level, plan(level, ("buoy", "NE", 5))))
