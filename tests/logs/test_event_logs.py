import gzip
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pandas
import pytest
import simpy
from hypothesis import given
from hypothesis import strategies as st

import simsched

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")


def shop(policy, seed=0, cases=40):
    """A simulated shop's log, and the queues that its dispatcher really saw."""
    rng, env = np.random.default_rng(seed), simpy.Environment()
    machines = {name: simsched.Resource(env, 1, policy, settle=True, seed=seed) for name in "ABC"}
    rows, queues = [], []

    def case(name, arrival, size, route):
        yield env.timeout(arrival)
        for machine, duration in route:
            with machines[machine].request(name, duration=size) as request:
                yield request
                start = env.now
                if others := {other.item for other in machines[machine].queue}:
                    queues.append((name, others | {name}))
                yield env.timeout(duration)
                rows.append((name, f"work {machine}", machine, arrival, start, env.now, size, rng.integers(9)))

    for number in range(cases):
        route = [(str(machine), rng.uniform(1, 5)) for machine in rng.permutation(list(machines))]
        env.process(case(f"c{number}", rng.uniform(0, 2.5 * cases), rng.uniform(1, 9), route))
    env.run()
    columns = ["case", "activity", "resource", "arrival", "start", "end", "size", "scrap"]
    return pandas.DataFrame(rows, columns=columns), queues


def dated(log, hours_ahead=0):
    def stamp(time):
        return f"{datetime(2024, 3, 1) + timedelta(hours=time + hours_ahead):%Y-%m-%dT%H:%M:%S}+0{hours_ahead}:00"

    return log.assign(**{name: log[name].map(stamp) for name in ("arrival", "start", "end")})


def recorded(log, **how):
    return simsched.record(log=log, **how).to_frame()


@given(st.integers(0, 1000))
def test_queues_are_those_that_the_dispatcher_saw(seed):
    log, queues = shop("random", seed, 15)
    decisions = recorded(log.sample(frac=1, random_state=0)).groupby("decision", sort=False)
    assert [(rows.candidate[rows.chosen == 1].item(), set(rows.candidate)) for _, rows in decisions] == queues


@pytest.mark.parametrize("queue_from", ["start", "end"])
def test_nothing_after_a_moment_shapes_its_features(queue_from):
    log = shop("random")[0].assign(worker=lambda rows: rows.scrap % 2)
    moment = log.start.median()
    other = log.copy()
    other.loc[other.end > moment, "scrap"] += 50
    other.loc[other.start > moment, "worker"] = 7
    for column in ("arrival", "start", "end"):
        other[column] = other[column].where(other[column] <= moment, 3 * other[column])
    frames = (recorded(rows, period=10, queue_from=queue_from) for rows in (log, other))
    one, two = (frame[frame.time <= moment] for frame in frames)
    assert len(one) > 50
    pandas.testing.assert_frame_equal(one, two, atol=1e-5)


def test_a_rule_is_recovered_and_chance_is_not_beaten():
    earlier, later = simsched.split(simsched.record(log=shop("spt", cases=100)[0]))
    assert simsched.evaluate(simsched.train(earlier, "rules"), later).top1 > 0.95
    earlier, later = simsched.split(simsched.record(log=shop("random", cases=200)[0]))
    result = simsched.evaluate(simsched.train(earlier, "rules"), later)
    assert result.top1 < result.chance + 0.1


def test_split_and_repeated_rows_change_nothing():
    log = shop("fifo")[0]
    middle = (log.start + log.end) / 2
    pieces = pandas.concat(
        [log.assign(end=middle), log.assign(start=middle), log.assign(start=middle, end=middle), log]
    )
    pandas.testing.assert_frame_equal(*(recorded(rows.drop(columns="scrap")) for rows in (log, pieces)), atol=1e-5)


def test_zones_change_no_wait_and_a_missing_one_is_asked_for():
    log = shop("fifo")[0]
    mixed = pandas.concat([dated(log[::2]), dated(log[1::2], 2)])
    assert recorded(mixed).waited.tolist() == recorded(dated(log)).waited.tolist()
    mixed.loc[0, "start"] = mixed.start[0].removesuffix("+00:00")
    with pytest.raises(simsched.SimschedError, match=r"line 2.*--time-zone"):
        recorded(mixed)
    with simsched.reading(time_zone="UTC"):
        pandas.testing.assert_frame_equal(recorded(mixed), recorded(dated(log)))


def test_a_wait_over_the_night_when_clocks_go_forward(cli):
    Path("log.csv").write_text(
        "Ticket,Assignee,Created,Started,Resolved,Minutes taken\n"
        "a,desk,2024-03-31 01:00,2024-03-31 04:00,2024-03-31 04:00,0\n"
        "b,desk,2024-03-31 00:00,2024-03-31 05:00,,\n"
    )
    assert cli("record --log log.csv --time-zone Europe/Berlin --out d.csv").code == 0
    assert pandas.read_csv("d.csv")[["candidate", "chosen", "waited", "hour"]].values.tolist() == [
        ["b", 0, 3, 4],
        ["a", 1, 2, 4],
    ]


def test_a_column_that_restates_the_outcome_is_left_out_unless_known():
    log = shop("fifo", cases=60)[0].drop_duplicates("case").assign(minutes=lambda rows: 60 * (rows.end - rows.start))
    assert "minutes" not in recorded(log) and "size" in recorded(log)
    assert "minutes" in recorded(log, known=["Minutes"])


@pytest.mark.parametrize("pack", [str.encode, lambda text: text.encode("utf-16"), lambda t: gzip.compress(t.encode())])
def test_xes_with_lifecycle_events_reads_like_the_table(tmp_path, pack):
    log = dated(shop("fifo")[0]).drop(columns="scrap")
    parts = ['<?xml version="1.0"?>\n<log xmlns="http://www.xes-standard.org/"><string key="concept:name" value="x"/>']
    for name, rows in log.groupby("case"):
        parts.append(f'<trace><string key="concept:name" value="{name}"/>')
        for row in rows.itertuples():
            for kind, time in (("schedule", row.arrival), ("start", row.start), ("complete", row.end)):
                keys = {"concept:name": row.activity, "org:resource": row.resource, "lifecycle:transition": kind}
                fields = "".join(f'<string key="{key}" value="{value}"/>' for key, value in keys.items())
                parts.append(f'<event>{fields}<date key="time:timestamp" value="{time}"/></event>')
        parts.append(f'<float key="size" value="{row.size}"/></trace>')
    (tmp_path / "log.xes").write_bytes(pack("\n".join([*parts, "</log>"])))
    pandas.testing.assert_frame_equal(recorded(tmp_path / "log.xes"), recorded(log))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("case,resource,start,end\na,m,5,4\n", ["line 2", "before the start"]),
        ("case,resource,start,end\na,m,1,2\nb,m,2,3\n", ["--column arrival="]),
        ("case,resource,start\na,m,2024-01-01\nb,m,2024-01-02\nc,m,2024-02-30\n", ["line 4", "not a date"]),
        ("case,resource\na,m\n", ["no column start"]),
        ("<log><trace><event>", ["cut short"]),
        ('<?xml version="1.0"?><!DOCTYPE log [<!ENTITY a "b">]><log/>', ["entities"]),
    ],
)
def test_a_bad_log_is_refused(cli, content, words):
    Path("log").write_text(content)
    cli("record --log log --out d.csv").refused("log: ", *words)


def test_a_log_is_drawn_on_the_calendar(tmp_path):
    dated(shop("fifo")[0]).to_csv(tmp_path / "log.csv", index=False)
    ax = simsched.gantt(tmp_path / "log.csv")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["A", "B", "C"]
    assert ax.format_xdata(ax.get_xlim()[0]).startswith("2024-03-01")


@pytest.mark.slow
def test_the_machine_shop_log_needs_no_flag(cli, shared):
    report = cli("record --log", shared / "logs" / "machine-shop.csv", "--out d.csv --json").json
    told = report["log"]
    assert (told["rows"], told["known_in_advance"]) == (4543, ["Work Order Qty", "Part Desc."])
    assert told["operations"] == report["decisions"] + told["arrival_unknown"] + told["overlapping"] + told["unopposed"]
    assert len(simsched.load_demonstrations("d.csv")) == report["decisions"] > 1000


def test_a_worker_is_the_resource_unless_there_is_another():
    log = shop("fifo")[0]
    assert recorded(log.rename(columns={"resource": "Worker"})).equals(recorded(log))
    assert "worker's same case" in recorded(log.assign(Worker="w")) and "worker's same case" not in recorded(log)


def test_work_that_moves_on_piece_by_piece_queues_from_the_start_of_the_last_operation():
    rows = [("a", "saw", 0, 4, 2), ("a", "saw", 4, 10, 8), ("a", "drill", 5, 11, 10), ("b", "mill", 0, 1, 5)]
    log = pandas.DataFrame([*rows, ("b", "drill", 12, 13, 5)], columns=["case", "resource", "start", "end", "qty done"])
    frame = recorded(log.assign(qty=10))
    wanted = ["candidate", "chosen", "waited", "busy_elsewhere", "work_done", "last qty done per qty"]
    assert frame[wanted].values.tolist() == [["a", 1, 0, 1, 5, 0.2], ["b", 0, 4, 0, 1, 0.5]]
