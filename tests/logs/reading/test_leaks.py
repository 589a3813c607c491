"""Columns have bland names here, so that only their content can tell."""

from pathlib import Path

import numpy as np
import pandas
import pytest

from simsched.logs.reading.events import load_log
from simsched.logs.reading.leaks import attributes
from simsched.logs.reading.operations import find_operations

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "logs"
RULES = {
    "fifo": lambda cases: cases.arrival,
    "shortest": lambda cases: cases.pieces,
    "due": lambda cases: cases.promise,
    "rush": lambda cases: cases.arrival - 1e6 * (cases.rush == "yes"),
    "score": lambda cases: cases.score,
}


def desk(rule, load, count=150, seed=0):
    """One desk's cases, in hours, with what was known of each on arrival."""
    rng = np.random.default_rng(seed)
    cases = pandas.DataFrame({"arrival": rng.exponential(1 / load, count).cumsum(), "score": rng.random(count)})
    cases["pieces"], cases["rush"] = rng.integers(1, 20, count), rng.choice(["yes", "no", "no"], count)
    cases["promise"], cases["serial"] = cases.arrival + rng.uniform(1, 24, count), np.arange(count) + 1000
    cases["size"] = np.where(cases.pieces > 10, "large", "small")
    work, keys = cases.pieces.to_numpy() / 10 * rng.uniform(0.9, 1.1, count), RULES[rule](cases).to_numpy()
    arrival, start, now = cases.arrival.to_numpy(), np.full(count, np.nan), 0.0
    for _ in range(count):
        now = max(now, arrival[np.isnan(start)].min())
        pick = np.where(np.isnan(start) & (arrival <= now), keys, np.inf).argmin()
        start[pick], now = now, now + work[pick]
    return cases.assign(case=range(count), resource="desk", start=start, end=start + work)


def left_out(log, dates=()):
    zero = pandas.Timestamp("2024-03-04")
    times = {
        n: zero + pandas.to_timedelta((log[n] * 3600).round(), "s")
        for n in ("arrival", "start", "end", "promise", *dates)
    }
    events = load_log(log.assign(**times))
    return attributes(events, find_operations(events), ()).left_out


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("load", [0.3, 0.9, 1.3])
def test_what_was_known_is_kept_however_strongly_it_set_the_order(rule, load):
    assert left_out(desk(rule, load)) == []


NOISE = np.random.default_rng(1).random(150)
LATER = {
    "the end": lambda log: log.end,
    "soon after the end": lambda log: log.end + 0.3 * NOISE,
    "just before the start": lambda log: log.start - 0.05 * NOISE,
    "the day of the end": lambda log: log.end // 24 * 24,
}
OUTCOMES = {
    "minutes in all": lambda log: (60 * (log.end - log.arrival)).round(),
    "nearly that": lambda log: (log.end - log.arrival) * (1 + NOISE / 20),
    "a cost": lambda log: 5 * (log.end - log.start) + 2 * (log.start - log.arrival) + NOISE,
    "its logarithm": lambda log: np.log(log.end - log.arrival),
    "whole hours waited": lambda log: (log.start - log.arrival) // 1,
    "time worked": lambda log: log.end - log.start,
    "a breach": lambda log: np.where(log.end - log.arrival > 4, "breached", "met"),
    "late": lambda log: log.end > log.promise,
    "tardiness": lambda log: (log.end - log.promise).clip(0),
    "the order of service": lambda log: log.start.rank(),
}


@pytest.mark.parametrize("kind", [*LATER, *OUTCOMES])
def test_what_restates_the_outcome_is_left_out(kind):
    log = desk("score", 0.95).assign(x=(LATER | OUTCOMES)[kind])
    assert left_out(log, ["x"] * (kind in LATER)) == ["x"]


def test_what_follows_from_the_route_or_tells_the_time_left_is_left_out():
    first, rng = desk("fifo", 0.8), np.random.default_rng(2)
    last = rng.choice(["pay", "refuse", "refer"], len(first))
    first = first.assign(
        activity="assess", x=np.where(last == "pay", "good", "bad"), y=np.unique(last, return_inverse=True)[1]
    )
    second = first.assign(
        activity=last, resource="office", start=first.end + 5 * NOISE, end=first.end + 5 * NOISE + 0.1
    )
    log = pandas.concat([first, second])
    assert left_out(log.assign(z=log.groupby("case").end.transform("max") - log.end)) == ["x", "y", "z"]


@pytest.mark.parametrize(
    ("name", "columns"), [("variant.xes", ["variant"]), ("outcome-columns.csv", ["wheels_out", "stretch"])]
)
def test_a_leak_is_named_and_can_be_put_back_or_ignored(cli, name, columns):
    command = "record --log", CASES / name, "--out d.csv --json"
    outcome = cli(*command)
    assert outcome.json["log"]["known_in_advance"] == []
    assert all(column in outcome.err for column in columns) and "--known" in outcome.err
    assert cli(*command, "--known", columns[0]).json["log"]["known_in_advance"] == columns[:1]
    assert columns[0] not in cli(*command, "--ignore", columns[0]).err


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("machine-shop.csv", ["Work Order Qty", "Part Desc."]),
        ("academic-credentials.csv.gz", []),
        pytest.param("loan-applications-2012.csv.gz", [], marks=pytest.mark.slow),
    ],
)
def test_the_public_logs_leak_nothing(shared, name, known):
    log = load_log(shared / "logs" / name)
    found = attributes(log, find_operations(log), ())
    assert list(found.in_advance) == known and not any("variant" in name for name in found.afterwards)


def test_a_few_gaps_neither_hide_a_leak_nor_lose_what_was_known():
    first = desk("fifo", 0.8)
    log = pandas.concat([first, first.assign(resource="office", start=first.end + NOISE, end=first.end + NOISE + 1)])
    log = log.reset_index(drop=True).assign(x=lambda rows: rows.groupby("case").end.transform("max") - rows.arrival)
    log["result"] = log.score.where(log.resource == "office")
    log.loc[::17, ["x", "rush"]] = None
    events = load_log(log)
    found = attributes(events, find_operations(events), ())
    assert (found.left_out, list(found.afterwards)) == (["x"], ["last result"])
    assert np.isfinite(found.in_advance["rush"]).all()
