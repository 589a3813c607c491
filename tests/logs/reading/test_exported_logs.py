"""Logs as systems export them."""

import gzip
import zipfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import simsched
from simsched.logs.reading.events import load_log
from simsched.logs.reading.operations import find_operations

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "logs"


def record(cli, name, flags=""):
    return cli("record --log", CASES / name, "--out d.csv --json", flags)


def log_of(tmp_path, text):
    (tmp_path / "log.csv").write_text(text)
    return load_log(tmp_path / "log.csv")


@pytest.mark.parametrize(
    ("name", "decisions", "note"),
    [
        ("plain.csv", 28, ""),
        ("plain.csv.gz", 28, ""),
        ("date-and-clock.csv", 28, ""),
        ("blank-start-row.csv", 28, ""),
        ("split-dates.csv", 2, ""),
        ("letter-case.csv", 4, "'DESK' is 'desk'"),
        ("serial-dates.csv", 4, "a spreadsheet's dates"),
        ("lifecycle-scheduled.csv", 3, ""),
        ("enabled-time.csv", 226, ""),
    ],
)
def test_decisions_are_found(cli, name, decisions, note):
    outcome = record(cli, name)
    assert outcome.json["decisions"] == decisions and note in outcome.err


@pytest.mark.parametrize("name", ["plain.csv", "numeric-staff-ids.csv"])
def test_staff_numbers_stay_names_and_our_features_raise_no_alarm(cli, name):
    record(cli, name)
    for source in ("d.csv", simsched.record(log=CASES / name).to_frame()):
        assert {"101", "102"} <= set(simsched.load_demonstrations(source).features["came_from"].tolist())
    outcome = cli("train d.csv --learner rules --out m.json")
    assert outcome.code == 0 and "gives the answer away" not in outcome.err


def test_a_column_added_to_a_recording_is_still_screened(cli):
    simsched.record(log=CASES / "plain.csv").to_frame().assign(later=lambda rows: rows.chosen).to_csv("d.csv")
    assert "column later gives the answer away" in cli("train d.csv --learner rules --out m.json").err


def test_the_enabled_time_is_when_a_case_joined_the_queue(cli):
    record(cli, "enabled-time.csv")
    assert cli("train d.csv --holdout 0.3 --learner rules --json").json["top1"] == 1


@pytest.mark.parametrize("name", ["start-and-end-rows.csv", "blank-start-row.csv"])
def test_marker_rows_are_passed_over(cli, name):
    assert record(cli, name).json["log"]["known_in_advance"] == ["Priority"]
    assert set(load_log(CASES / name).table.columns["activity"].tolist()) == {"intake", "review"}


def test_a_start_marker_before_the_first_work_is_the_arrival(tmp_path):
    log = log_of(tmp_path, "case,activity,resource,start,end\na,Start,,1,1\na,cut,m,4,5\nb,Start,,5,5\nb,cut,m,5,6\n")
    assert find_operations(log).ready.tolist() == [1, 5]


@pytest.mark.parametrize("path", sorted(CASES.glob("*.csv")), ids=lambda path: path.name)
def test_every_row_is_counted(path):
    with simsched.reading(skip_bad_rows=True):
        assert load_log(path).rows_read == len(pandas.read_csv(path))


def test_rows_without_a_resource_are_in_the_account(cli):
    told = record(cli, "blank-resource.csv").json["log"]
    assert (told["rows"], told["no_resource"]) == (60, 10)


def test_an_impossible_row_stops_the_run_unless_skipped(cli):
    record(cli, "end-before-start.csv").refused("line 10", "before the start", "--skip-bad-rows")
    outcome = record(cli, "end-before-start.csv", "--skip-bad-rows")
    assert outcome.code == 0 and "is before the start: line 10" in outcome.err


def test_each_kind_of_impossible_row_is_listed(tmp_path):
    day = "2024-03-04"
    rows = [f"a,m,{day} 08:00,{day} 09:00", f",m,{day} 08:00,{day} 09:00", f"c,m,soon,{day} 09:00"]
    with simsched.reading(skip_bad_rows=True):
        log = log_of(tmp_path, "\n".join(["case,resource,start,end", *rows, f"d,m,{day} 08:00,{day} 07:00"]))
    assert (len(log.table), log.skipped_lines) == (1, (3, 4, 5))


@pytest.mark.parametrize(("name", "minutes"), [("aborted.xes", 20), ("withdrawn.xes", 10)])
def test_a_case_may_leave_the_queue_unserved(name, minutes):
    gone = load_log(CASES / name).unserved
    assert gone.table.columns["case"].tolist() == ["C"] and (gone.left - gone.ready).tolist() == [60 * minutes]


def test_finish_is_an_end_and_a_strange_step_is_named(cli):
    assert np.isfinite(load_log(CASES / "unknown-lifecycle.xes").end).all()
    Path("log.xes").write_text((CASES / "unknown-lifecycle.xes").read_text().replace("finish", "wrap up"))
    cli("record --log log.xes --out d.csv").refused("'wrap up'", "--skip-bad-rows")


def test_a_lifecycle_and_a_time_under_vague_headings(tmp_path):
    log = log_of(tmp_path, "case,user,Event,Date,Time\na,x,Started,2024-03-04,8:00\na,x,Done,2024-03-04,9:30\n")
    assert (log.end - log.start.instant).tolist() == [1.5 * 3600]


def test_tickets_that_nobody_started_were_waiting(tmp_path):
    log = log_of(tmp_path, "ticket,agent,created,started,closed\na,x,1,2,3\nb,x,1,,4\nc,x,2,,\nd,x,2,3,5\ne,x,4,5,6\n")
    assert (len(log.table), log.unserved.ready.tolist(), log.unserved.left.tolist()) == (3, [1, 2], [4, np.inf])


def test_an_end_before_its_start_on_one_date_is_the_next_day(tmp_path):
    log = log_of(tmp_path, "case,resource,date,start,end\na,m,31.03.2024,22:00,01:30\nb,m,31.03.2024,8:00,9:00\n")
    assert (log.end - log.start.instant).tolist() == [3.5 * 3600, 3600]


def test_each_heading_has_its_own_unit(tmp_path):
    log = log_of(tmp_path, "case,resource,start (min),end (h)\na,m,30,1.5\n")
    assert (log.start.instant.tolist(), log.end.tolist()) == ([30], [90])


ZERO = datetime(2024, 3, 14, 20)
STAMPS = {
    "iso": lambda t: t.isoformat(),
    "zoned": lambda t: f"{t.isoformat()}Z",
    "german": lambda t: f"{t:%d.%m.%Y %H:%M}",
    "american": lambda t: f"{t:%m/%d/%Y %I:%M %p}",
    "serial": lambda t: (t - datetime(1899, 12, 30)) / timedelta(days=1),
    "unix": lambda t: int((t - datetime(1970, 1, 1)).total_seconds() * 1000),
    "typed": lambda t: t,
}
HEADINGS = [
    {},
    {"case": "Case ID", "resource": "Staff", "start": "Start Time", "end": "End Time", "arrival": "Created At"},
    {"case": "case:concept:name", "activity": "concept:name", "resource": "org:resource", "arrival": "enabled_time"},
]


def night_shift(seed):
    """Two people serve a queue each in no order, across midnight."""
    rng, rows = np.random.default_rng(seed), []
    for person in (101, 205):
        now = 7 * 60 - 200
        for number in rng.permutation(4):
            minutes = (int(number) * 7 + person % 7, now := now + 1, now := now + int(rng.integers(5, 50)))
            times = (ZERO + timedelta(minutes=minute) for minute in minutes)
            rows.append((f"c{person}-{number}", "check", person, *times, float(rng.integers(1, 99)) / 4))
    return pandas.DataFrame(rows, columns=["case", "activity", "resource", "arrival", "start", "end", "size"])


def laid_out(log, layout, stamp):
    if layout == "events":
        steps = {"arrival": "Scheduled", "start": "START", "end": "complete"}
        log = log.rename(columns=steps).melt(["case", "activity", "resource", "size"], None, "lifecycle", "end")
    elif layout == "markers":
        marks = (
            log.assign(activity=name, resource=None, size=None, start=log[at], end=log[at])
            for name, at in (("Start", "start"), ("End", "end"))
        )
        log = pandas.concat([log, *marks]).astype({"resource": float})
    elif layout == "halves":
        for name in ("start", "end"):
            log = log.assign(**{f"{name} date": log[name].dt.date, name: log[name].dt.time})
        return log.assign(arrival=log.arrival.astype(str))
    elif layout in ("min", "h"):
        length = (log.end - log.start) / pandas.Timedelta(1, layout)
        log = log.drop(columns="end").assign(**{f"duration ({layout})": length})
    return log.assign(**{name: log[name].map(stamp) for name in ("arrival", "start", "end") if name in log})


def saved(log, folder, form):
    if form == "frame":
        return log
    path = folder / f"log.{form}"
    text = log.to_csv(index=False, **({"sep": ";", "decimal": ","} if form == "txt" else {}))
    if form == "xlsx":
        log.to_excel(path, index=False)
    elif form == "zip":
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("export/log.csv", text)
    else:
        path.write_bytes(gzip.compress(text.encode("utf-16")) if form == "gz" else text.encode())
    return path


@settings(max_examples=40, phases=[Phase.generate])
@given(
    st.integers(0, 99),
    st.sampled_from(["rows", "events", "markers", "halves", "min", "h"]),
    st.sampled_from(sorted(STAMPS)),
    st.sampled_from(HEADINGS),
    st.sampled_from(["csv", "txt", "gz", "zip", "xlsx", "frame"]),
    st.booleans(),
)
def test_one_log_in_any_spelling_unit_and_layout(tmp_path_factory, seed, layout, stamp, headings, form, shouting):
    log = night_shift(seed)
    other = log.assign(activity=["CHECK " if shouting else "check", *log.activity[1:]])
    other = laid_out(other, layout, STAMPS[stamp]).rename(columns=headings).sample(frac=1, random_state=seed)
    source = saved(other, tmp_path_factory.mktemp("log"), form)
    clean, read = (simsched.record(log=one).to_frame() for one in (log, source))
    assert len(clean) >= 18
    pandas.testing.assert_frame_equal(read, clean, atol=1e-4)
