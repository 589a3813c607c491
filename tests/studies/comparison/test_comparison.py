import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import simsched
from simsched.studies.comparison.statistics import chance_of_so_many_wins, holm, sign_test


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
