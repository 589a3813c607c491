import sys
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from simsched.learning import training
from simsched.tables.times.dates import parse_date


def choices(decisions=60, size=4):
    rng = np.random.default_rng(0)
    frame = pandas.DataFrame({"decision": np.repeat(np.arange(decisions), size)})
    frame["cost"], frame["gain"] = rng.random((2, len(frame))).round(3)
    worth = frame.gain - frame.cost
    frame["chosen"] = worth == worth.groupby(frame.decision).transform("max")
    return frame


def test_usual_headings_need_no_flag_and_others_one(cli):
    choices().rename(columns={"decision": "Choice Set ID", "chosen": "Selected"}).to_csv("usual.csv", index=False)
    assert cli("train usual.csv --out m.json --json").json["features"] == ["cost", "gain"]
    choices().rename(columns={"decision": "Runde", "chosen": "Wahl"}).to_csv("own.csv", index=False)
    cli("train own.csv --out m.json").refused("own.csv", "'Runde'", "--column decision=HEADING")
    flags = "--column decision=Runde --column chosen=wahl"
    assert cli("evaluate m.json own.csv --json", flags).json["top1"] > 0.9
    assert cli("advise m.json own.csv", flags).out.startswith("Runde,cost,gain,Wahl,score,rank")
    cli("evaluate m.json own.csv --column episode=Tag", flags).refused("'Tag'")


def test_ids_and_free_text_are_left_out_unless_kept(cli):
    frame = choices()
    rows = range(len(frame))
    frame["CustomerID"] = [*rows[1:], "A17"]
    frame["line"], frame["token"] = rows, [f"x{row * 7919:x}" for row in rows]
    frame["said"] = [f"please call back about item {row % 150}" for row in rows]
    frame["kind"] = ["abc"[row % 3] for row in rows]
    frame.to_csv("d.csv", index=False)
    outcome = cli("train d.csv --out m.json --json")
    assert outcome.json["features"] == ["cost", "gain", "kind"]
    assert "said (free text)" in outcome.err and "gives the answer away" not in outcome.err
    assert "line" in cli("train d.csv --out m.json --json --keep line").json["features"]


@pytest.mark.parametrize(
    "tell",
    [
        lambda frame: frame.cost.where(frame.chosen),
        lambda frame: np.where(frame.chosen, "done", "open"),
        lambda frame: frame.chosen * 3,
        lambda frame: frame.decision * 10 + np.where(frame.chosen, 0, 1 + frame.cost),
    ],
)
def test_a_column_that_tells_the_answer_is_named(cli, tell):
    choices().assign(later=tell).to_csv("d.csv", index=False)
    assert "column later gives the answer away" in cli("train d.csv --out m.json --learner rules").err
    assert cli("train d.csv --out m.json --learner rules --ignore later").err == ""


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,1,3\n1,1,4\n", ["lines 2 and 3", "both chosen"]),
        ("1,1,3\n1,0,4\n2,1,soon\n2,0,5\n", ["line 4", "size", "'soon'"]),
        ("1,maybe,3\n", ["line 2", "neither yes nor no"]),
        ("1,1,3\n1,0,4,5\n", ["line 3", "4 cells"]),
        ('1,1,"3\n1,0,4\n', ["line 2", "quotation mark"]),
        ("1,1,3\n1,0", ["line 3", "cut short"]),
        ("", ["no rows"]),
    ],
)
def test_a_bad_row_is_named(cli, rows, words):
    Path("d.csv").write_text("decision,chosen,size\n" + rows)
    cli("train d.csv --out m.json").refused("d.csv", *words)


def test_the_holdout_is_the_latest_episodes_wherever_their_rows_stand(cli):
    frame = choices().assign(episode=lambda f: f.decision // 6, time=lambda f: f.decision)
    frame[::-1].to_csv("d.csv", index=False)
    earlier, later = simsched.split("d.csv", 0.3)
    assert (len(earlier), set(later.episodes.tolist())) == (42, {"7", "8", "9"})
    report = cli("train d.csv --holdout 0.3 --out m.json --json").json
    assert report.pop("training")["decisions"] == 42
    assert report == simsched.evaluate("m.json", later).to_dict()
    cli("train d.csv --holdout 30 --out m.json").refused("below 1")


def test_a_table_too_large_to_encode_is_sampled(monkeypatch):
    monkeypatch.setattr(training, "_MOST_CELLS", 1500)
    frame = choices(400).assign(demonstrator=lambda f: np.where(f.decision == 399, "rare", "usual"))
    model = simsched.train(frame, "rules")
    assert (model.training.decisions, model.people["rare"].decisions) == (400, 1)
    assert simsched.evaluate(model, frame).top1 > 0.9


def test_parquet_that_is_damaged_or_lacks_its_extra_gets_one_line(cli, monkeypatch):
    Path("d.parquet").write_bytes(choices().to_parquet()[:900])
    cli("train d.parquet --out m.json").refused("not a readable Parquet")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    cli("train d.parquet --out m.json").refused("pip install 'simsched[parquet]'")


@given(st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1)))
def test_date_spellings_agree_with_the_standard_library(stamp):
    seconds = stamp.replace(microsecond=0, tzinfo=UTC).timestamp()
    for spelling in ("%d/%m/%y %H:%M:%S", "%d %B %Y %I:%M:%S %p", "%Y%m%dT%H%M%S", "%b %d, %Y, %H:%M:%S"):
        assert parse_date(stamp.strftime(spelling), day_first=True) == (seconds, None)
    assert parse_date(stamp.strftime("%m/%d/%Y %H:%M:%S -05:30"), day_first=False) == (seconds, -19800)
