from pathlib import Path

import numpy as np
import pandas
import pytest

import simsched
from tests.table_writing import choices

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "choices"
MODES = ["car", "bus", "rail"]


def trips(count=150):
    """People take the cheapest way, but would pay 3 more to go by rail."""
    price, time = np.random.default_rng(0).uniform(1, 9, (2, count, 3)).round(2)
    return price, time, (price - [0, 0, 3]).argmin(axis=1)


def long_trips():
    price, time, best = trips()
    columns = {"decision": np.arange(len(best)).repeat(3), "alt": MODES * len(best), "price": price.ravel()}
    return pandas.DataFrame(columns | {"time": time.ravel(), "chosen": (best[:, None] == range(3)).ravel()})


def wide_trips(heading="{stem}_{label}", labels=MODES):
    price, time, best = trips()
    parts = {"price": price, "time": time}
    columns = {heading.format(stem=s, label=label): parts[s][:, n] for n, label in enumerate(labels) for s in parts}
    return pandas.DataFrame({"choice": np.array(labels)[best]} | columns)


def test_the_name_of_a_recurring_alternative_is_a_feature(cli):
    result = cli("train", CASES / "named-alternatives.csv", "--column decision=chid --holdout 0.3 --json").json
    assert result["training"]["features"] == ["price", "alternative"] and result["top1"] > 0.88


def test_such_a_model_advises_on_a_single_decision():
    model = simsched.train(long_trips().drop(columns="time"), "rules")
    assert simsched.advise(model, pandas.DataFrame({"alternative": MODES, "price": [4, 6, 5]})).rank.tolist() == [
        2,
        3,
        1,
    ]
    wide = pandas.DataFrame({"price_car": [4], "price_bus": [6], "price_rail": [5]})
    assert simsched.advise(model, wide).rank.tolist() == [2, 3, 1]
    with pytest.raises(simsched.SimschedError, match="missing here: alternative"):
        simsched.advise(model, pandas.DataFrame({"price": [4, 6, 5]}))


def test_names_that_make_no_difference_or_only_count_the_rows_are_no_feature():
    frame = choices(lambda rows: rows.value, noise=0.2)
    assert "alternative" not in simsched.train(frame, "rules").features
    first = frame.sort_values(["decision", "chosen"], ascending=[True, False]).assign(candidate=list("01234") * 200)
    assert "alternative" not in simsched.train(first, "rules").features


@pytest.mark.parametrize(
    ("heading", "labels"),
    [("{stem}_{label}", MODES), ("{label}.{stem}", MODES), ("{stem}{label}", [1, 2, 3]), ("{stem} {label}", [0, 1, 2])],
)
def test_the_wide_form_reads_like_the_long(heading, labels):
    wide, long = map(simsched.load_demonstrations, (wide_trips(heading, labels), long_trips()))
    assert wide.chosen.tolist() == long.chosen.tolist() and wide.candidates[:3].tolist() == list(map(str, labels))
    assert {n: c.tolist() for n, c in wide.features.items()} == {n: c.tolist() for n, c in long.features.items()}


def test_a_wide_file_with_an_id():
    demos = simsched.load_demonstrations(CASES / "wide.csv")
    assert (demos.labels.tolist(), demos.chosen.tolist()) == (["1", "2", "3"], [0, 1, 0])
    assert demos.features["price"].tolist() == [20, 30, 35, 30, 10, 30]


def test_an_alternative_may_be_absent_or_unavailable_but_not_unknown(cli):
    Path("d.csv").write_text("choice,age,p1,p2,p3,av1,av2,av3\n2,30,5,6,,1,1,\n3,40,5,6,7,0,1,1\n")
    demos = simsched.load_demonstrations("d.csv")
    assert (demos.sizes.tolist(), demos.feasible.tolist()) == ([2, 3], [True, True, False, True, True])
    assert demos.is_context("age")
    Path("d.csv").write_text("choice,p1,p2\n2,5,6\n4,5,6\n")
    cli("train d.csv --out m.json").refused("line 3", "'4' is none of the alternatives")


def test_numbered_features_do_not_make_a_table_wide(cli):
    Path("d.csv").write_text("round,chosen,x1,x2\n1,1,5,6\n1,0,5,7\n")
    cli("train d.csv --out m.json").refused("no column decision")


def test_the_choice_may_be_named_on_every_row():
    frame = long_trips()
    named = frame.assign(chosen=np.repeat(frame.alt[frame.chosen].to_numpy(), 3))
    assert simsched.load_demonstrations(named).chosen.tolist() == trips()[2].tolist()
