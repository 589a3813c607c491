"""noisy:, checked:, unchecked: and plans, wherever a policy is taken."""

from pathlib import Path

import numpy as np
import pytest

import simsched
from simsched import Decision, SimschedError, Wait
from simsched.core.decision import Action
from simsched.core.schedulability import checked, noting_refusals
from simsched.policies.rules import RULES
from simsched.running.policies import named_policy
from tests.table_writing import choices

SHOP = "job,machine,duration\nA,M,5\nB,M,2\nC,M,9\n"


def decision(feasible, refused, must_act=False, **features):
    actions = [Action(f"T{n}") for n in range(len(feasible))]

    def refusal(index):
        return "T9 would be late" if index in refused else ""

    return Decision(0, actions, features, {}, feasible, np.random.default_rng(0), must_act, refusal=refusal)


def order(episode):
    return "".join(entry.job for entry in sorted(episode.schedule, key=lambda entry: entry.start))


@pytest.mark.parametrize(
    ("feasible", "refused", "must_act", "answer", "count"),
    [
        ([True, True, True], {0, 2}, False, 1, 0),
        ([True, True, True], {1}, False, 2, 1),
        ([True, True, True], {0, 1, 2}, False, 1, 0),
        ([False, True, False], {1, 2}, False, Wait(), 1),
        ([False, True, False], {1, 2}, True, 1, 0),
    ],
)
def test_a_failing_pick_gives_way_to_the_next_best_that_passes(feasible, refused, must_act, answer, count):
    with noting_refusals() as noted:
        assert checked(RULES["spt"])(decision(feasible, refused, must_act, duration=[7, 1, 4])) == answer
    assert len(noted) == count


def test_a_model_has_the_test_unless_it_is_unchecked_and_advice_says_why(tmp_path):
    model = simsched.train(choices(lambda t: -t.due)[["decision", "chosen", "due"]], "rules")
    model.save(path := tmp_path / "m.json")

    def posed(refused):
        return decision([True] * 3, refused, due=[9, 1, 5])

    picks = {text: named_policy(text.format(path))(posed({1})) for text in ("{}", "unchecked:{}", "noisy:0:{}")}
    assert list(picks.values()) == [2, 1, 2]
    assert simsched.checked(model, lambda decision, candidate: candidate["due"] != 5)(posed({1})) == 1
    advice = simsched.recommend(model, posed({1}))
    assert (advice.candidate, [other.candidate for other in advice.alternatives]) == (2, [0])
    assert advice.reason.startswith("T1 ranks first, but fails the schedulability test: T9 would be late.")
    assert "as all others do" in simsched.recommend(model, posed({0, 1, 2})).reason


def test_a_user_s_own_test_is_applied_and_counted(cli):
    Path("shop.csv").write_text(SHOP)
    not_b = simsched.checked("spt", lambda decision, candidate: not candidate.action.task.startswith("B"))
    episode = simsched.run("shop.csv", not_b)
    assert (order(episode), episode.refusals, episode.to_dict()["refusals"]) == ("ACB", 1, 1)
    assert "refused 1 of" in str(episode)
    for _ in range(2):  # the second time from the checkpoint
        rows = simsched.compare("shop.csv", ["spt", not_b], checkpoint="c.jsonl").to_dict()["results"]
        assert [row["refusals"] for row in rows] == [0, 1]
    with pytest.raises(SimschedError, match="test returned 'None'"):
        simsched.run("shop.csv", simsched.checked("spt", lambda decision, candidate: None))


@pytest.mark.parametrize("domain", ["vrptw", "asmd", "labor", "jobshop"])
def test_the_noisy_expert_is_the_one_that_record_has(domain):
    def picks(policy, noise=0.0):
        settings = {"days": 0.5, "warm_up_days": 0.5} if domain == "labor" else {}
        return simsched.record(domain, policy, noise, episodes=1, settings=settings).to_frame().chosen.tolist()

    assert picks("noisy:0.3") == picks(simsched.noisy("expert", 0.3)) == picks("expert", 0.3) != picks("expert")


def test_no_noise_changes_nothing_even_for_a_random_policy():
    assert simsched.run("ta01", "noisy:0:random").schedule == simsched.run("ta01", "random").schedule


def test_a_checkpoint_tells_levels_of_noise_apart(cli):
    def mean(policy):
        return simsched.compare("vrptw", [policy], episodes=2, checkpoint="c.jsonl").summary[0].mean

    assert len({mean("expert"), mean("noisy:0.4"), mean("noisy:0.9")}) == 3


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("noisy", "no chance"),
        ("noisy:20", "from 0 to 1"),
        ("noisy:0.2:sppt", "'spt'"),
        ("checked:", "names no policy"),
        ("plan.csv", "no such plan file"),
    ],
)
def test_a_policy_that_is_written_wrongly_gets_a_message(cli, policy, words):
    cli("run jobshop --policy", policy).refused(words)


def test_a_domain_without_an_expert_says_to_name_the_policy(cli):
    cli("run log --policy noisy:0.2").refused("noisy:0.2:fifo")


def test_a_plan_is_a_policy_as_a_file_or_an_episode(cli):
    Path("shop.csv").write_text(SHOP)
    cli("run shop.csv --policy lpt --out plan.csv")
    slow = simsched.run("shop.csv", "plan.csv", seed=3, settings={"duration_spread": 0.4})
    assert (order(slow), slow.violations) == ("CAB", []) and slow.objective != 16
    assert order(simsched.run("shop.csv", simsched.run("shop.csv", "spt"))) == "BAC"
    compared = cli("compare shop.csv --policy plan.csv --policy spt --objective mean_flow_time --json").json
    assert {row["policy"]: row["mean"] for row in compared["summary"]} == pytest.approx({"plan.csv": 13, "spt": 25 / 3})
    Path("fewer.csv").write_text(SHOP.replace("A,M,5\n", ""))
    assert cli("run fewer.csv --policy plan.csv --json").json["objective"] == 11
    cli("run vrptw --policy plan.csv").refused("plan.csv")


def test_a_routing_plan_that_lacks_a_stop_has_it_fitted_in(cli):
    stops = "stop,x,y,demand\ndepot,0,0,0\nA,0,3,1\nB,4,3,1\n"
    Path("before.csv").write_text(stops)
    Path("now.csv").write_text(stops + "C,4,0,1\n")
    cli("run before.csv --policy nearest --out plan.csv")
    outcome = cli("run now.csv --policy plan.csv --json")
    assert (outcome.json["metrics"]["distance"], outcome.json["unfinished"]) == (14, []) and "lacks C" in outcome.err
