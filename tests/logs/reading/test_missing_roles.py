"""Logs that lack a usual column, or whose headings mislead."""

import warnings
from pathlib import Path

import numpy as np
import pandas
import pytest

import simsched
from simsched.logs.inspecting import totals
from simsched.logs.reading.events import load_log

DAY = "2026-03-02"


def event(activity, kind, time, who='<string key="org:resource" value="R"/>'):
    kind, time = f'<string key="lifecycle:transition" value="{kind}"/>', f'<date key="time:timestamp" value="{time}"/>'
    return f'<event><string key="concept:name" value="{activity}"/>{who}{kind}{time}</event>'


def traces(who):
    events = (
        event("A", "start", f"2024-01-0{n}T08:00", who) + event("A", "complete", f"2024-01-0{n}T09:00", who)
        for n in "123"
    )
    return (
        "<log>"
        + "".join(f'<trace><string key="concept:name" value="order"/>{own}</trace>' for own in events)
        + "</log>"
    )


@pytest.fixture
def replayed(tmp_path):
    def run(text):
        (tmp_path / "log").write_text(text.replace("@", f"{DAY} "))
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            log = simsched.load(tmp_path / "log")
        return log, simsched.run(log, "recorded").metrics, " ".join(str(note.message) for note in notes)

    return run


@pytest.mark.parametrize(
    ("text", "flow", "wait", "resources", "note"),
    [
        (
            "call_id,arrival,start,end\n1,@09:00,@09:00,@09:06\n2,@09:00,@09:06,@09:12\n",
            0.15,
            0.05,
            ["Shared queue"],
            "share one queue",
        ),
        ("case,activity,start,end\na,cut,0,1\na,glue,2,3\n", 3, 1, ["cut", "glue"], "each activity"),
        ("case,resource,org:group,start,end\na,,Sales,0,1\nb,,Stock,0,3\n", 2, 0, ["Sales", "Stock"], "each org:group"),
        ("case,resource,start,end\na,,0,1\nb,,0,3\n", 2, 0, [], "no policy decides"),
        ("queue,item,requested,start,end\ndoctor,a,0,0,2\ndoctor,b,1,2,4\n", 2.5, 0.5, ["doctor"], ""),
        ("Fall,Bearbeiter,Eingang,Beginn,Ende\na,Uli,0,0,2\nb,Uli,1,2,4\n", 2.5, 0.5, ["Uli"], ""),
        (
            "ticket,agent,start,talk (min),resolved\nT1,D,@09:00,6,Y\nT2,D,@09:10,12,N\n",
            0.15,
            0,
            ["D"],
            "talk (min) is read as",
        ),
        (
            "case,agent,arrival,seen,end\na,D,@08:00,@08:00,@08:30\nb,D,@08:10,@08:30,@09:00\n",
            2 / 3,
            1 / 6,
            ["D"],
            "--column start=seen",
        ),
        (
            "case,agent,Booked for,start,end\na,T,@08:00,@08:00,@09:00\nb,T,@08:30,@09:00,@10:00\n",
            1,
            0,
            ["T"],
            "--column 'arrival=Booked for'",
        ),
        (
            "case,agent,date,called,start,end\na,T,2026-03-02,8:00,8:10,9:10\nb,T,2026-03-02,8:30,9:10,10:10\n",
            1,
            0,
            ["T"],
            "--column arrival=called",
        ),
        (
            "case,resource,session,start,end\na,D,1,08:00,09:00\nb,D,2,08:00,09:00\n",
            1,
            0,
            ["D"],
            "column session are folded",
        ),
        (
            "case,agent,start,answered,end\na,D,@08:00,@08:10,@09:00\n",
            1,
            0,
            ["D"],
            "--column arrival=start --column start=answered",
        ),
        (
            "case,server,date,arrival,start,end\na,NO_SERVER,2026-03-02,8:00,0:00,0:00\nb,D,2026-03-02,8:00,8:30,9:00\n",
            1,
            0.5,
            ["D"],
            "did not happen",
        ),
        (
            "case,agent,updated,resolved_at\na,D,@08:00,@10:00\na,E,@10:00,@10:00\n",
            2,
            2,
            ["D", "E"],
            "updated is read as the time",
        ),
        (traces('<string key="org:group" value="G"/>'), 1, 0, ["G"], "several traces have one name"),
        ("case,resource,start,end\nA,B,@08:00,@09:00\nA,B,@11:00,@12:00\n", 4, 2, ["B"], ""),
        (
            "case,resource,start,end\nA,B,@08:00,@09:00\nA,B,2026-03-12 08:00,2026-03-12 09:00\nC,B,@10:00,@11:00\n",
            121,
            119.5,
            ["B"],
            "",
        ),
    ],
)
def test_a_log_is_read_right_and_says_what_it_guessed(replayed, text, flow, wait, resources, note):
    log, metrics, notes = replayed(text)
    assert (metrics["mean_flow_time"], metrics["mean_wait"]) == pytest.approx((flow, wait))
    assert list(log.named) == resources
    assert note in notes if note else not notes


def test_work_that_is_put_aside_for_long_queues_again(replayed):
    text = "case,resource,start,end\nA,B,@08:00,@09:00\nA,B,2026-03-{0} 08:00,2026-03-{0} 09:00\n"
    assert [len(replayed(text.format(day))[0].cases[0].operations) for day in ("05", "12")] == [1, 2]


def test_rows_that_hold_only_a_date_give_no_working_hours(replayed):
    days = pandas.bdate_range(DAY, periods=40)
    rows = [
        f"{n},Saw,{days[n]:%F} 09:00,{days[n]:%F} 10:00\n{n},Packing,{days[n + 2]:%F},{days[n + 2]:%F}\n"
        for n in range(38)
    ]
    log, _, notes = replayed("case,resource,start,end\n" + "".join(rows))
    assert not log.named["Packing"].calendar.period and "rows of Packing start at midnight" in notes


@pytest.mark.parametrize(
    ("heading", "kept"),
    [("case:enddate", False), ("Closed on (case)", False), ("case:enddate_planned", True), ("travel_end", True)],
)
def test_a_date_on_which_the_case_ended_is_not_known_in_advance(tmp_path, heading, kept):
    rng, start = np.random.default_rng(0), pandas.Timestamp(DAY) + pandas.to_timedelta(np.arange(30), "h")
    rows = pandas.DataFrame(
        {"case": range(30), "resource": "m", "start": start, "end": start + pandas.Timedelta("30min")}
    )
    rows[heading] = start + pandas.to_timedelta(rng.integers(5, 60, 30), "D")  # the log covers only the first step
    rows.to_csv(tmp_path / "log.csv", index=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert bool(simsched.load(tmp_path / "log.csv").known) == kept


def test_the_totals_are_those_of_the_rows(tmp_path):
    Path(tmp_path / "log.csv").write_text(
        f"case,resource,start,end\na,N,{DAY} 08:00,{DAY} 09:30\na,M,{DAY} 10:00,{DAY} 12:00\n"
    )
    found = totals(load_log(tmp_path / "log.csv"))
    assert (found["cases"], found["work"], found["last_start"]) == (1, {"M": 2, "N": 1.5}, f"{DAY} 10:00")
