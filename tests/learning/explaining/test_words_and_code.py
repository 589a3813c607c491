"""The sentences and the exported code, each against the model's own picks."""

import json
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import UNSET
from msgspec.structs import replace

import simsched
from simsched.core.decision import Action, Decision
from simsched.learning.explaining.code import policy_code
from simsched.learning.explaining.fidelity import account_for
from simsched.learning.explaining.wording import when_text
from simsched.learning.model.batch import Batch
from simsched.learning.model.encoding import FEASIBLE, Input
from simsched.learning.model.file import Model, Training
from simsched.learning.model.likelihood import Lessons
from simsched.learning.model.rankers import Listwise
from simsched.learning.model.rules import Condition, Key, Rule, Term
from simsched.learning.model.style import Style
from simsched.policies.apprentice import apprentice
from tests.table_writing import choices

FORMATS = Path(__file__).parents[2] / "formats"
ODD = 'a"]\n"""\nraise SystemExit # \\'
NAMES = ("due", "length", "slack")


def model_of(rules, inputs, ranks_blocked=False):
    style = Style(ranker=Listwise(tuple(rules)), ranks_blocked=ranks_blocked)
    features = tuple(dict.fromkeys(one.feature for one in inputs[:-1]))
    return Model(training=Training("rules", 1, 1, 0, "0"), features=features, inputs=inputs, styles=(style,))


def sums(positions, least=1):
    one, weights = st.sampled_from(positions), st.sampled_from([-7.0, -1.0, -0.1, 0.3, 1.0, 4.0])
    terms = st.one_of(
        st.builds(Term, st.tuples(one), st.sampled_from(["plain", "log", "size", "root"]), st.just(0.5)),
        st.builds(Term, st.tuples(one, one), st.sampled_from(["plain", "ratio"]), st.just(0.5)),
        st.builds(
            Term, st.tuples(one), st.sampled_from(["step", "excess", "shortfall"]), point=st.sampled_from([-2.0, 3.0])
        ),
    )
    return st.lists(st.tuples(weights, terms), min_size=least, max_size=4, unique_by=lambda pair: pair[1]).map(tuple)


@settings(max_examples=80, derandomize=True, deadline=None)
@given(sums([0, 1, 2]), st.booleans())
def test_each_direction_in_a_sentence_is_the_way_that_the_score_moves(terms, measured):
    rng, inputs = np.random.default_rng(0), (*map(Input, NAMES), FEASIBLE)

    def queues():
        return Batch(rng.uniform([1, 1, -5, 1], [9, 9, 5, 1], (1200, 4)), np.full(300, 4))

    model, seen, fresh = model_of([Rule((), terms)], inputs), queues(), queues()
    style, zeros = model.styles[0], np.zeros(300, int)
    if measured:
        account = account_for(style, Lessons(seen, seen.starts, seen.starts, zeros + 1.0, zeros, zeros), inputs)
        model = replace(model, styles=(replace(style, account=account),))
    sentence = simsched.explain(model).styles[0].rules[0].then
    for mostly, end, name in re.findall(r"(mostly )?(least|greatest) (due|length|slack)\b(?! [*/])", sentence):
        x, position = fresh.x.copy(), NAMES.index(name)
        x[:, position] = rng.permutation(x[:, position])
        rises = (style.scores(Batch(x, fresh.sizes)) - style.scores(fresh)) * (x - fresh.x)[:, position]
        moved = rises[np.abs(rises) > 1e-9]
        agreeing = (moved > 0) == (end == "greatest")
        assert agreeing.sum() >= (0.65 if mostly else 0.95) * len(moved), sentence


def test_a_feature_in_several_terms_is_worded_by_its_net_effect():
    """The heavier term says the opposite of the two together."""
    rng, inputs = np.random.default_rng(0), (*map(Input, NAMES), FEASIBLE)
    batch, zeros = Batch(rng.uniform([1, 5, 0, 1], [9, 9, 1, 1], (400, 4)), np.full(100, 4)), np.zeros(100, int)
    model = model_of([Rule((), ((3.0, Term((0,))), (-1.0, Term((0, 1)))))], inputs)
    assert simsched.explain(model).styles[0].rules[0].then.startswith("by due (either way, depending on length)")
    account = account_for(
        model.styles[0], Lessons(batch, batch.starts, batch.starts, zeros + 1.0, zeros, zeros), inputs
    )
    measured = replace(model, styles=(replace(model.styles[0], account=account),))
    assert simsched.explain(measured).styles[0].rules[0].then == "least due first, weighed against least length"


INPUTS = (
    Input("max", fill=2.0),
    Input(ODD, fill=1.0),
    Input("2nd Größe"),
    Input(ODD, "missing", flag=True),
    Input("class", "category", "Gold", flag=True),
    Input("class", "category", ODD, flag=True),
    Input("hour", context=True),
    FEASIBLE,
)
CONDITIONS = st.one_of(
    st.builds(Condition, st.integers(0, 2), st.sampled_from([0.0, 2.0]), st.booleans(), st.just(0.0), st.booleans()),
    st.builds(Condition, st.integers(3, 5), st.just(0.5), st.booleans(), st.just(0.5), st.just(UNSET)),
)
KEYS = st.builds(Key, st.lists(CONDITIONS, max_size=2).map(tuple), sums([0, 1, 2], least=0), st.booleans())
RULES = st.builds(
    Rule, st.just(()), sums(range(8)), keys=st.lists(KEYS, max_size=3).map(tuple), scale=st.sampled_from([0.01, 30.0])
)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(RULES, min_size=1, max_size=2), st.booleans())
def test_the_code_picks_as_the_rules_do(rules, ranks_blocked):
    if len(rules) == 2:
        rules = [replace(rule, conditions=(Condition(6, 2.0, bool(n), 2.0),)) for n, rule in enumerate(rules)]
    model, rng, written = model_of(rules, INPUTS, ranks_blocked), np.random.default_rng(0), {}
    exec(policy_code(model), written)
    for _ in range(25):
        features = {name: rng.choice([-3, 0, 1, 2, 5, np.nan], 5) for name in ("max", ODD, "2nd Größe")}
        features["class"] = rng.choice(["GOLD", "tin", ODD], 5)
        actions, context = [Action(str(n)) for n in range(5)], {"hour": rng.integers(5)}
        decision = Decision(0, actions, features, context, rng.random(5) < 0.7, rng, must_act=rng.random() < 0.2)
        answers = [policy(decision) for policy in (apprentice(model), written["policy"])]
        theirs, ours = (None if isinstance(a, simsched.Wait) else getattr(a, "index", a) for a in answers)
        assert ours == theirs


def test_written_rules_run_as_a_policy_and_hold_out_as_the_model_does(cli):
    model = simsched.load_model(FORMATS / "0.1.0" / "apprentice-vrptw.json")
    style = replace(model.styles[0], ranker=Listwise(model.styles[0].rules), ranks_blocked=True, act=None)
    replace(model, styles=(style,)).save("m.json")
    assert "--policy rules.py:policy" in cli("explain m.json --code rules.py").err
    by_code, by_model = (
        simsched.run("vrptw", policy, seed=4).schedule for policy in ("rules.py:policy", "unchecked:m.json")
    )
    assert by_code == by_model
    cli("explain m.json --code rules.txt").refused("End the name in .py")
    cli("explain m.json --code m.json").refused("would be overwritten")


def test_the_code_waits_when_nothing_is_good_enough(tmp_path):
    table = choices(lambda t: t.value - t.length, 120)
    model = simsched.train(table.assign(chosen=table.chosen * (table.value - table.length > 6)), "rules")
    simsched.explain(model, code=tmp_path / "rules.py")
    policy, acted = runpy.run_path(str(tmp_path / "rules.py"))["policy"], []
    for _, queue in choices(lambda t: t.due, 60, seed=1).groupby("decision"):
        features = {name: queue[name].to_numpy() for name in model.features}
        decision = Decision(0, [Action(n) for n in queue.candidate], features, {}, [True] * 5, np.random.default_rng(0))
        acted.append(not isinstance(policy(decision), simsched.Wait))
        assert acted[-1] == (not isinstance(apprentice(model)(decision), simsched.Wait))
    assert 0 < sum(acted) < len(acted)


def test_code_says_what_it_leaves_out(tmp_path):
    with pytest.warns(simsched.SimschedWarning, match="leaves out the rest of a more complex model"):
        simsched.explain(FORMATS / "model-1-forest.json", code=tmp_path / "rules.py")
    assert "Left out: the rest" in runpy.run_path(str(tmp_path / "rules.py"))["__doc__"]


def test_a_model_is_saved_in_the_oldest_version_that_holds_it(tmp_path):
    for name, version in (("model-1-rules.json", 1), ("2/model-2-rules.json", 2), ("2/model-2-improved.json", 2)):
        simsched.load_model(FORMATS / name).save(tmp_path / "again.json")
        again = json.loads((tmp_path / "again.json").read_text())
        assert (again["version"], again) == (version, json.loads((FORMATS / name).read_text()))


def test_a_stored_model_of_version_2_ranks_and_reads_as_it_did():
    path = FORMATS / "2" / "model-2-rules.json"
    queue = pd.DataFrame({"due": [9.5, 9.1, 2, 3, 8, 7], "length": [2, 1, 9, 8, 3, 2], "value": 1, "hour": 0})
    queue["colour"] = ["blue", "blue", "red", "green", "blue", "blue"]
    assert simsched.advise(path, queue).rank.tolist() == [2, 1, 3, 5, 6, 4]
    assert simsched.explain(path).styles[0].misses[0].kind == "noise"


def test_a_stored_result_of_improve_schedules_as_it_did():
    episode = simsched.run("ta01", FORMATS / "2" / "model-2-improved.json")
    assert (episode.objective, episode.metrics["mean_flow_time"]) == (1594, pytest.approx(1215.1333))


def test_a_category_that_holds_makes_the_others_of_its_feature_needless():
    inputs = [Input("shift", "category", name, flag=True) for name in ("day", "night")]
    conditions = [Condition(0, 0.5, False, 0.5), Condition(1, 0.5, True, 0.5)]
    assert when_text(conditions, inputs) == "shift is night"
