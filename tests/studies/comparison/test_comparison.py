import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simsched
from simsched.core.decision import Action
from simsched.core.schedule import Verdict, Violation
from simsched.studies.comparison.pairs import Result
from simsched.studies.comparison.result import Comparison, of_one_episode
from simsched.studies.comparison.statistics import (
    chance_of_so_many_wins,
    holm,
    mean_and_interval,
    paired_estimate,
    sign_test,
)


@given(st.integers(0, 60), st.integers(1, 60))
def test_the_sign_test_agrees_with_scipy(wins, losses):
    assert sign_test(wins, losses) == pytest.approx(stats.binomtest(wins, wins + losses).pvalue)


def test_published_values():
    assert chance_of_so_many_wins(12, 4) == pytest.approx(2517 / 65536)  # 12 or more of 16
    assert holm([0.01, 0.04, 0.03, 0.005]) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_means_intervals_and_pairs_agree_with_scipy():
    result = simsched.compare("jobshop", ["lpt", "mwkr"], episodes=12)
    best, worst = (np.array([r["objective"] for r in result.results if r["policy"] == p]) for p in ("mwkr", "lpt"))
    (pair,) = result.pairs
    assert (pair.first, pair.wins, pair.losses) == ("mwkr", (best < worst).sum(), (best > worst).sum())
    assert pair.interval == pytest.approx(tuple(stats.ttest_rel(best, worst).confidence_interval()))
    assert result.summary[0].interval == pytest.approx(tuple(stats.ttest_1samp(best, 0).confidence_interval()))


def test_a_short_but_unfinished_schedule_ranks_last_and_the_table_shows_it():
    def quitter(decision):
        return decision.feasible_candidates[0] if decision.time < 50 else None

    result = simsched.compare(["ta01", "ta02"], [quitter, "lpt"], best_known={"ta01": 1231, "ta02": 1244})
    assert [(row.policy, row.unfinished, row.gap is None) for row in result.summary] == [
        ("lpt", 0, False),
        ("quitter", 2, True),
    ]
    assert (result.pairs[0].wins, result.pairs[0].difference) == (2, None)
    assert "2 of 2" in str(result)


def test_a_late_schedule_loses_to_a_longer_one_that_is_on_time():
    result = simsched.compare(simsched.generate("vrptw", 60), ["nearest", "edd"])
    first, second = result.summary
    assert (first.policy, first.mean > second.mean, first.with_violations < second.with_violations) == (
        "edd",
        True,
        True,
    )


def test_repeating_a_fixed_problem_adds_no_evidence_but_new_seeds_of_a_random_one_do():
    assert simsched.compare("ta01", ["mwkr", "lpt"], episodes=8).pairs[0].p_value == 1
    assert (
        simsched.compare(simsched.load("ta01", duration_spread=0.1), ["mwkr", "lpt"], episodes=8).pairs[0].p_value
        < 0.01
    )


LATE = (Violation("late", "a", "it is late"),)


def compared(maximize=False, **columns):
    """Of objectives or verdicts, each episode a trial."""
    verdicts = {name: [v if isinstance(v, Verdict) else Verdict(v) for v in column] for name, column in columns.items()}
    by_policy = {name: [Result("p", name, k, v, k) for k, v in enumerate(column)] for name, column in verdicts.items()}
    return Comparison("cost", maximize, by_policy, {})


def test_many_small_wins_and_a_few_large_losses_are_no_clear_difference():
    result = compared(a=[99] * 17 + [105] * 3, b=[100] * 20)
    assert (result.pairs[0].wins, result.pairs[0].p_value < 0.01, result.pairs[0].winner) == (17, True, None)
    assert "no clear difference" in result.verdict


def test_a_few_large_wins_can_decide():
    result = compared(a=[90, 91, 89, 90], b=[100] * 4)
    assert (result.pairs[0].p_value > 0.05, result.pairs[0].winner) == (True, "a")


def test_two_equal_differences_are_not_yet_evidence():
    assert compared(a=[1, 2], b=[2, 3]).pairs[0].winner is None
    assert compared(a=range(8), b=range(1, 9)).pairs[0].winner == "a"


def test_intervals_are_corrected_for_the_number_of_pairs():
    columns = dict(zip("abc", np.random.default_rng(0).normal(10, 1, (3, 9)).tolist()))
    for pair in compared(**columns).pairs:
        test = stats.ttest_rel(columns[pair.first], columns[pair.second])
        low, high = test.confidence_interval(1 - 0.05 / 3)
        long_tail_above = stats.skew(np.subtract(columns[pair.first], columns[pair.second])) > 0
        assert pair.corrected_interval[0 if long_tail_above else 1] == pytest.approx(low if long_tail_above else high)
        assert np.ptp(pair.corrected_interval) > high - low and pair.p_difference >= min(1, 3 * test.pvalue) - 1e-9


@given(st.integers(0, 10**6), st.integers(2, 4), st.integers(1, 12), st.booleans(), st.sampled_from([0, 1, 6]))
def test_the_verdict_agrees_with_the_interval_as_printed(seed, policies, episodes, maximize, digits):
    draw = np.random.default_rng(seed)
    values = (1000 + draw.normal(0, 0.3, (policies, 1)) + draw.normal(0, 0.3, (policies, episodes))).round(digits)
    result = compared(maximize, **dict(zip("abcd", values.tolist())))
    for pair, (first, second, *_, interval, verdict) in zip(result.pairs, result.tables()[1][1:]):
        low, high = (0, 0) if interval == "-" else (float(end.replace(",", "")) for end in interval.split(" to "))
        better = first if (low > 0) == maximize else second
        undecided = "one trial only" if episodes == 1 and pair.difference else "no clear difference"
        assert verdict == (undecided if low <= 0 <= high else f"{better} is better")
        assert (pair.p_difference < 0.05) == (pair.winner is not None)
    assert ("beats" in result.verdict) == (result.pairs[0].winner is not None)


@pytest.mark.parametrize(("late", "leader", "by"), [(1, "quick", "objective"), (12, "safe", "feasibility")])
def test_infeasibility_decides_only_beyond_chance_and_always_shows(late, leader, by):
    quick = [Verdict(116 + k % 3, violations=LATE * (k < late)) for k in range(30)]
    result = compared(safe=[138] * 30, quick=quick)
    assert (result.summary[0].policy, result.pairs[0].winner, result.pairs[0].decided_by) == (leader, leader, by)
    assert f"{late} infeasible of 30" in result.verdict


def test_a_policy_that_is_never_feasible_does_not_rank_first_on_its_objective():
    for count, winner in ((1, None), (4, None), (7, "fair")):
        result = compared(cheat=[Verdict(1 + k / 10, violations=LATE) for k in range(count)], fair=[9] * count)
        assert (result.summary[0].policy, result.pairs[0].winner) == ("fair", winner)


def test_leaving_the_hard_problems_unfinished_gains_no_rank():
    result = compared(shirker=[11, 12, Verdict(0, unfinished=("a",))], worker=[10, 10, 500])
    assert result.summary[0].policy == "worker"


def noise(policy, seed, level=10.0, spread=1.0, shape="normal", skewed=False):
    """The policy picks its own stream of noise and its own offset."""
    picked = policy(
        simsched.Decision(0, [Action(task) for task in "abcd"], {"duration": [1, 2, 3, 4]}, {}, [True] * 4, None)
    )
    assert shape == "normal" and skewed is False
    return {"cost": level + picked / 3 + spread * np.random.default_rng([seed, picked]).normal(), "picked": picked}


MODEL = Path(f"{__file__}:noise")


def test_precision_stops_once_the_interval_is_narrow_enough(tmp_path):
    result = simsched.compare(noise, ["spt", "lpt"], precision=0.03, checkpoint=tmp_path / "kept.jsonl")
    count, (low, high) = result.summary[0].episodes, result.pairs[0].corrected_interval
    assert 0.025 < (high - low) / 2 / result.summary[0].mean <= 0.03
    assert result.results == simsched.compare(noise, ["spt", "lpt"], episodes=count).results
    assert f"reached in {count} episodes" in str(result)
    assert "not reached in 25" in str(simsched.compare(noise, ["spt", "lpt"], precision=0.03, episodes=25))


def test_precision_never_leaves_out_problems_of_a_list():
    problems = simsched.generate("jobshop", 25, jobs=2, machines=2)
    assert simsched.compare(problems, ["spt"], precision=0.9).summary[0].episodes == 25


def test_stopping_on_the_spread_keeps_the_coverage():
    """Under the same rule, Student's plain interval misses too often."""
    missed = {0: 0, 4: 0}
    for values in np.random.default_rng(0).normal(size=(1000, 40)):
        for pilot in missed:
            intervals = (mean_and_interval(values[:count], pilot)[1] for count in (4, 6, 9, 14, 40))
            low, high = next((ends for ends in intervals if ends[1] - ends[0] < 1.6), (0, 0))
            missed[pilot] += not low <= 0 <= high
    assert missed[4] <= 55 < 65 < missed[0]


def test_vary_runs_every_combination_on_the_same_seeds(cli):
    study = "--policy spt --policy lpt --episodes 4 --jobs 1 --json --checkpoint kept.jsonl"
    found = cli("compare", MODEL, study, "--vary level=10,20.5 --vary spread=0.1,2 --plot p.png").json
    scenarios = [{"level": level, "spread": spread} for level in (10, 20.5) for spread in (0.1, 2)]
    assert [pair["scenario"] for pair in found["pairs"]] == scenarios
    alone = cli("compare", MODEL, study, "--set level=20.5 --set spread=2 --set skewed=no --set shape=normal").json
    assert found["results"][-8:] == [row | {"scenario": scenarios[-1]} for row in alone["results"]]
    assert found["results"][0]["objective"] == noise(lambda decision: 0, 0, 10, 0.1)["cost"]
    assert np.ptp(found["pairs"][-1]["corrected_interval"]) > np.ptp(alone["pairs"][0]["corrected_interval"])
    assert re.match("spt is best beyond chance with level=10, spread=0.1; .* no clear difference", found["verdict"])


def test_the_plot_of_a_sweep_shows_the_means_against_the_setting():
    result = simsched.compare("jobshop", ["mwkr"], episodes=2, settings={"machines": 2}, vary={"jobs": [8, 2, 4]})
    means = result.to_frame().groupby("jobs").objective.mean()
    assert result.plot().lines[0].get_xydata().tolist() == [[jobs, mean] for jobs, mean in means.items()]


def test_any_metric_of_a_model_can_be_the_objective(cli):
    found = cli("compare", MODEL, "--policy spt --policy lpt --objective picked --maximize --jobs 1 --json").json
    assert (found["objective"], found["summary"][0]["policy"], found["results"][1]["objective"]) == ("picked", "lpt", 3)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--vary levle=1,2", "Did you mean 'level'"),
        ("--vary level=1,,2", "lacks a value"),
        ("--vary level=1,1", "each value once"),
        ("--vary level=1,2 --set level=3", "both set and varied"),
        ("--set level=high", "Give a number"),
        ("--set skewed=7", "true or false"),
        ("--precision 2", "between 0 and 1"),
        ("--objective cots", "Did you mean 'cost'"),
    ],
)
def test_mistakes_are_explained(flags, words, cli):
    cli("compare", MODEL, "--policy spt --jobs 1", flags).refused(words)


def test_the_periods_of_one_episode_give_its_interval_and_its_caveat_shows():
    ours, theirs = [3, 5, 4, 9, 4], [5, 6, 7, 12, 5]
    verdicts = {
        name: Verdict(np.mean(values), periods=tuple({"flow": value} for value in values), caveat="Mind the gap.")
        for name, values in {"a": ours, "b": theirs}.items()
    }
    result = of_one_episode("flow", False, "the log", verdicts)
    assert result.pairs[0].interval == pytest.approx(tuple(stats.ttest_rel(ours, theirs).confidence_interval()))
    assert (result.pairs[0].wins, result.pairs[0].winner, str(result).count("Mind the gap.")) == (5, "a", 1)


@pytest.mark.parametrize(
    "draw", [lambda r, n: r.lognormal(size=n) - np.exp(0.5), lambda r, n: r.exponential(size=n) - 1]
)
def test_skewed_differences_without_a_gain_seldom_pass_for_one(draw):
    samples = draw(np.random.default_rng(0), (1500, 20))
    assert np.mean(stats.ttest_1samp(samples, 0, axis=1).pvalue < 0.05) > 0.07
    assert np.mean([paired_estimate(sample.tolist()).p < 0.05 for sample in samples]) < 0.065


def test_a_policy_that_leaves_more_unfinished_cannot_win_on_the_rest():
    stuck = Verdict(0, unfinished=("a",))
    result = compared(risky=[50, 51, 52, 50, 51, 52, stuck, stuck], steady=[100] * 8)
    assert (result.summary[0].policy, result.pairs[0].winner) == ("steady", None)
    assert "risky leaves more episodes unfinished" in result.verdict


@pytest.mark.parametrize(("cycle", "words"), [(1, "Every seed gives the same episode"), (2, "repeat after 2 seeds")])
def test_copies_of_an_episode_add_no_evidence(cycle, words):
    result = simsched.compare(lambda policy, seed: noise(policy, seed % cycle, spread=3), ["spt", "lpt"], episodes=40)
    (pair,) = result.pairs
    assert (pair.wins + pair.losses, pair.winner) == (cycle, None) and words in result.notes[0]


def test_copies_of_a_problem_add_no_evidence():
    result = simsched.compare(simsched.generate("jobshop", 1, jobs=6, machines=3) * 8, ["mwkr", "lpt"])
    assert result.pairs[0].winner is None and "the 8 count as 1" in result.notes[0]


@pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")
def test_a_log_without_resources_gets_no_verdict(tmp_path):
    rows = [f"c{n},Print,,2025-03-03 08:{n:02}:00,2025-03-03 09:{n:02}:00" for n in range(20)]
    (tmp_path / "log.csv").write_text("\n".join(["case,activity,resource,start,end", *rows]))
    result = simsched.compare(tmp_path / "log.csv", ["fifo", "spt"])
    assert "no policy decides anything" in result.verdict and "names each row's resource" in result.notes[0]
    assert not simsched.compare("jobshop", {"a": "spt", "b": "spt"}, episodes=2).notes


def test_scenarios_are_paired_by_seed_even_with_one_policy(cli):
    found = cli("compare", MODEL, "--policy spt --vary level=10,8,8.1 --vary spread=1,2 --jobs 1 --json").json
    assert len(found["scenario_pairs"]) == 3 * 2 + 3
    first, last = found["scenario_pairs"][0], found["scenario_pairs"][-1]
    assert (first["before"], first["after"]) == ({"level": 10, "spread": 1}, {"level": 8, "spread": 1})
    assert (first["difference"], first["better"], last["better"]) == (pytest.approx(-2), "after", None)
    wide, narrow = ([noise(lambda decision: 0, seed, 8.1, spread)["cost"] for seed in range(10)] for spread in (2, 1))
    assert last["interval"] == pytest.approx(tuple(stats.ttest_rel(wide, narrow).confidence_interval()))
    assert (
        "From level=10 to 8, cost changes by -2.0" in simsched.compare(noise, ["spt"], vary={"level": [10, 8]}).verdict
    )


def test_a_weighted_sum_is_the_objective_of_a_model_and_of_a_shop():
    assert simsched.run(noise, "lpt", objective="2*cost+picked").objective == 2 * noise(lambda d: 3, 0)["cost"] + 3
    frame = simsched.compare("jobshop", ["spt"], episodes=2, objective="2*makespan+mean_flow_time").to_frame()
    assert frame.objective.tolist() == pytest.approx((2 * frame.makespan + frame.mean_flow_time).tolist())


@pytest.mark.parametrize("problems", ["vrptw", "jobshop", "asmd", str(MODEL)])
def test_run_repeats_each_row_from_its_problem_and_seed(problems):
    policy = "spt" if problems == str(MODEL) else "random"
    for row in simsched.compare(problems, [policy], 4, episodes=3).results:
        assert simsched.run(row["problem"], row["policy"], row["seed"]).objective == row["objective"]


def test_refusals_are_counted_and_shown():
    result = simsched.compare(noise, ["spt", simsched.checked("spt", lambda _, one: one["duration"] > 1)], episodes=3)
    counts = {row.policy: row.refusals for row in result.summary}
    assert counts["spt"] == 0 < counts["checked:spt"] == sum(row["refusals"] for row in result.results)
    assert result.tables()[0][0][-1] == "refusals"
