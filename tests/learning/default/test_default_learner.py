import numpy as np
import pandas as pd
import pytest

import simsched
from simsched import SimschedError
from tests.table_writing import choices


def top1(utility, decisions=200, noise=0.0, change=lambda table: table):
    model = simsched.train(change(choices(utility, decisions, noise=noise)))
    return simsched.evaluate(model, change(choices(utility, 300, seed=1))).top1, model


def test_it_recovers_the_experts_three_rules_from_noisy_episodes_without_knowing_what_was_awaited():
    frame = simsched.record("vrptw", "expert", noise=0.2, seed=40, episodes=15).to_frame().drop(columns="awaited")
    model = simsched.train(frame)
    result = simsched.evaluate(model, simsched.record("vrptw", "expert", seed=41, episodes=30))
    assert result.sensitivity >= 0.93
    assert result.specificity >= 0.98
    slow, relaxed, contended = simsched.explain(model).styles[0].rules
    assert slow.when == "speed is 1 or less"
    assert "angle" in slow.formula
    assert relaxed.then.endswith("least deadline first")
    assert "contention" in contended.when
    assert "greatest sharing" in contended.then
    large = simsched.compare(simsched.generate("vrptw", 3, 42, agents=5, tasks=60), ["expert", model])
    assert large.summary[0].mean == pytest.approx(large.summary[1].mean, rel=0.05)


@pytest.mark.slow
def test_a_long_rule_does_not_hide_the_condition_that_it_stands_in_for():
    demos = simsched.record(simsched.generate("vrptw", 15, 1003), "expert", noise=0.2, seed=30_000)
    rules = simsched.explain(simsched.train(demos, "rules")).styles[0].rules
    assert ["contention" in rule.when for rule in rules] == [False, True, True]


def test_a_rule_that_changes_with_the_context():
    accuracy, model = top1(lambda t: np.where(t.hour < 12, -t.due, t.value), noise=0.1)
    assert accuracy > 0.97
    assert [(r.when, r.then) for r in simsched.explain(model).styles[0].rules] == [
        ("hour is 11 or less", "least due first"),
        ("hour is above 11", "greatest value first"),
    ]


@pytest.mark.parametrize(
    "utility", [lambda t: t.value / t.length, lambda t: -((t.due - 5) ** 2), lambda t: (t.colour == "red") * 3 - t.due]
)
def test_ratios_sweet_spots_and_categories(utility):
    assert top1(utility, noise=0.1)[0] > 0.93


def test_a_long_weighted_sum_is_recovered_as_one_rule_without_trees():
    weights = np.array([14, -10, 8, 8, -5.5, 3, 2, 1.3, 8, -4, 6])

    def table(seed):
        rng, frame = np.random.default_rng(seed), choices(lambda t: t.due, 600, seed)
        flags = rng.random((len(frame), len(weights))) < 0.2
        scores = (flags @ weights + frame.value.to_numpy()).reshape(-1, 5)
        frame["chosen"] = (scores == scores.max(axis=1, keepdims=True)).ravel().astype(int)
        return frame.assign(**{f"flag{n}": column.astype(int) for n, column in enumerate(flags.T)})

    model = simsched.train(table(0))
    (style,) = simsched.explain(model).styles
    assert style.complete
    assert len(style.rules) == 1
    assert simsched.evaluate(model, table(1)).top1 > 0.98


def test_waits_teach_what_is_not_good_enough():
    def choosy(decisions, seed):
        table = choices(lambda t: t.value - t.length, decisions, seed)
        return table.assign(chosen=table.chosen * (table.value - table.length > 6))

    model = simsched.train(choosy(300, 0))
    result = simsched.evaluate(model, choosy(1500, 1))
    assert result.waits > 2 * result.actions
    assert result.sensitivity > 0.93
    assert result.specificity > 0.97
    assert "can start" not in str(simsched.explain(model).styles[0].rules[0].formula)


def test_trees_are_added_where_rules_fall_short_and_the_summary_says_how_faithful_it_is():
    def jagged(t):
        return np.where(t.due > 6, np.sin(t.length), 0.1 * t.value) + (t.value < 3) * (t.length > 7)

    accuracy, model = top1(jagged, 1000)
    rules = simsched.evaluate(simsched.train(choices(jagged, 1000), "rules"), choices(jagged, 300, seed=1)).top1
    assert accuracy > rules + 0.1
    style = simsched.explain(model).styles[0]
    assert not style.complete
    assert f"They make {style.fidelity:.0%} of its picks" in str(simsched.explain(model))
    assert style.fidelity < 0.9


def test_a_missing_value_can_carry_meaning():
    def blank_the_late(table):
        return table.assign(due=table.due.where(table.due < 8))

    assert top1(lambda t: t.value - 20 * (t.due >= 8), change=blank_the_late)[0] > 0.97


def test_probabilities_sum_to_one_and_match_how_often_the_advice_is_right():
    def shaky(table):
        return table.value / 2 + np.random.default_rng(len(table)).gumbel(size=len(table))

    test = choices(shaky, 2000, seed=1)
    ranked = simsched.advise(simsched.train(choices(shaky, 600)), test.drop(columns="chosen")).to_frame()
    assert ranked.groupby("decision").probability.sum().to_numpy() == pytest.approx(1, abs=1e-4)
    for lowest, highest in ((0, 0.5), (0.5, 1)):
        band = (ranked["rank"] == 1) & ranked.probability.between(lowest, highest)
        assert test.chosen[band].mean() == pytest.approx(ranked.probability[band].mean(), abs=0.05)


def test_waiting_with_nothing_blocked_is_learned_by_f_act():
    def picky(seed):
        table = choices(lambda t: t.value, 400, seed)
        return table.assign(chosen=table.chosen * (table.value > 8.5))

    model = simsched.train(picky(0))
    result = simsched.evaluate(model, picky(1))
    assert min(result.sensitivity, result.specificity) > 0.95
    assert "value is 8." in simsched.explain(model).styles[0].waiting


def test_the_order_of_rows_teaches_nothing_and_earns_no_credit():
    table = choices(lambda t: np.random.default_rng(5).random(len(t)), 300)
    chosen_first = table.sort_values(["decision", "chosen"], ascending=[True, False])
    assert simsched.evaluate(simsched.train(chosen_first[:750]), chosen_first[750:]).top1 < 0.35


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ({"decision": [1, 1], "chosen": [0, 0], "due": [1, 2]}, "nothing to learn"),
        ({"decision": [1, 1], "chosen": [1, 0], "due": [1, 1]}, "no feature differs"),
    ],
)
def test_tables_that_teach_nothing_are_refused(table, words):
    with pytest.raises(SimschedError, match=words):
        simsched.train(pd.DataFrame(table))


@pytest.mark.parametrize("learner", ["auto", "pairwise-tree", "naive-knn", "pointwise-svm"])
def test_one_decision_is_enough_to_train(learner):
    table = pd.DataFrame({"decision": 1, "chosen": [0, 1, 0], "due": [5, 1, np.inf]})
    assert sorted(simsched.advise(simsched.train(table, learner), table).rank) == [1, 2, 3]


@pytest.mark.parametrize(("name", "least"), [("tours", 0.77), ("couriers", 0.65)])
@pytest.mark.slow
def test_real_people(shared, name, least):
    model = simsched.train(shared / "people" / f"{name}-train.csv")
    assert simsched.evaluate(model, shared / "people" / f"{name}-test.csv").top1 >= least


def test_ties_that_go_to_the_first_listed_need_no_term_unless_a_feature_explains_them():
    def coarse(seed):
        table = choices(lambda t: -(t.due // 4), 300, seed)
        return table.assign(due=table.due // 4)

    assert simsched.evaluate(simsched.train(coarse(0)), coarse(1)).sensitivity == 1

    def by_length(table):
        return table.assign(due=table.due // 4).sort_values(["decision", "length"])

    sorted_rows = by_length(choices(lambda t: -100 * (t.due // 4) - t.length, 300))
    assert "least length" in simsched.explain(simsched.train(sorted_rows)).styles[0].rules[0].then
