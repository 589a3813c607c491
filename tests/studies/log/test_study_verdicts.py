"""What a study claims, on logs whose truth is known."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas
import pytest

import simsched
from benchmarks import desks
from benchmarks.plant import PLANTS, mean_flow_time, simulate
from simsched.logs.loading import read_log
from simsched.studies.log.forecast import forecast
from simsched.studies.log.idleness import idle_pools
from simsched.studies.log.waiting import waiting

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

HOUR = pandas.Timedelta("1h")


def by_label(study):
    return {one.policy: one for one in study.what_ifs}


@pytest.mark.parametrize("work", [0, 0.02])
def test_more_staff_is_not_promised_where_the_waits_are_outside_delays(work):
    study = simsched.study(desks.outside_delays(0, work))
    staff = [one for one in study.what_ifs if one.staffing]
    assert len(staff) == 2 and set(study.idle_pools) == {"Desk 1", "Desk 2"}
    assert all(one.within_error and one.change == 0 and study.judgement(one) == "cannot tell" for one in staff)
    assert min(one.change_if_queued for one in staff) < -1  # what taking the waits for queues would promise
    assert "faster" not in str(study) and "would have saved" not in str(study)


def test_a_real_bottleneck_is_found_beside_outside_delays():
    log = desks.outside_delays(0, 0.02, cases=150, first_load=1.2)
    press = log[log.resource == "Press"]
    free, saved = [press.arrival.min()] * 2, []
    for arrival, start, end in zip(press.arrival, press.start, press.end):  # the same work on two presses
        sooner = max(min(free), arrival)
        free[free.index(min(free))] = sooner + (end - start)
        saved.append((start - sooner) / HOUR)
    study = simsched.study(log)
    one_more = by_label(study)["one more at Press"]
    assert study.bottleneck == "Press" and study.judgement(one_more) == "faster"
    assert one_more.change == pytest.approx(-np.mean(saved), 0.02)


@pytest.mark.slow
def test_a_rule_that_truly_gains_is_found():
    study = simsched.study(simulate(replace(PLANTS["days"], cases=400, rule="fifo"), 7))
    assert study.judgement(by_label(study)["least pieces"]) == "faster" and "Least pieces first" in study.headline[0]


def test_days_off_are_absences_and_not_outside_delays():
    log = read_log(simulate(replace(PLANTS["days"], cases=120, days_off=0.15))).log
    assert log.share_away > 0.05 and idle_pools(log) == []


def test_work_that_never_queued_is_not_idleness():
    # With no arrivals, first steps are in no queue. Each second step waits while the desk does another case's first.
    rows = [
        (2 * n + k, step, 10 * n + a, 10 * n + b)
        for n in range(9)
        for k, step, a, b in [(0, "x", 0, 3), (1, "x", 3, 6), (0, "y", 6, 7), (1, "y", 7, 8)]
    ]
    log = read_log(pandas.DataFrame(rows, columns=["case", "activity", "start", "end"]).assign(resource="m")).log
    assert idle_pools(log) == [] and waiting(log).by_pool == [("m", 36, 36, 0, 0)]


def test_a_forecast_knows_nothing_of_later_absences():
    rows = desks.one_queue(0, 0.0)
    late = rows.start > rows.start.iloc[100]
    absent = rows.assign(**{name: rows[name].mask(late, rows[name] + 30 * HOUR) for name in ("start", "end")})
    logs = [read_log(one).log for one in (rows, absent)]
    since = logs[0].cases[84].arrival
    assert simsched.run(logs[1], "fifo").objective > simsched.run(logs[0], "fifo").objective + 4
    assert len({round(simsched.run(forecast(log, since), "fifo").objective, 6) for log in logs}) == 1


def test_a_forecast_repeats_earlier_absences_and_draws_earlier_delays():
    rows = [(n, "m", 10 * n, 10 * n + (3 if n < 20 else 7), 10 * n + (4 if n < 20 else 8)) for n in range(30)]
    log = read_log(pandas.DataFrame(rows, columns=["case", "resource", "arrival", "start", "end"])).log
    since = log.cases[20].arrival
    assert [simsched.run(forecast(log, since, idle), "fifo").objective for idle in ((), ["m"])] == pytest.approx([4, 4])


def test_waiting_is_split_by_what_the_resource_was_doing():
    # b waits 2 behind a, and 1 beside an idle machine. c pauses for 3 between its rows, 1 of them behind d.
    rows = [("a", 0, 0, 2), ("b", 0, 3, 4), ("c", 5, 5, 6), ("c", 5, 9, 10), ("d", 7, 7, 8)]
    log = read_log(pandas.DataFrame(rows, columns=["case", "arrival", "start", "end"]).assign(resource="m")).log
    assert waiting(log).by_pool == [("m", 4, 3, 0, 3)]
    # One order comes an hour before closing time each day, behind another, and waits through the night.
    days = pandas.date_range("2025-01-06", periods=30)
    hours = [(8, 8, 15), (14, 15, 16), (15, 32, 32.01)]
    rows = [(f"{day:%F} {n}", *(day + t * HOUR for t in own)) for day in days for n, own in enumerate(hours)]
    log = read_log(pandas.DataFrame(rows, columns=["case", "arrival", "start", "end"]).assign(resource="m")).log
    assert waiting(log).overall.closed > 5 * waiting(log).overall.busy >= 5 * 60


@pytest.mark.parametrize(("welders", "verb"), [(3, "cuts"), (1, "raises")])
def test_the_users_change_leads_and_no_rule_is_credited_with_it(cli, welders, verb):
    plant = replace(PLANTS["days"], cases=70, rule="fifo")
    simulate(plant).to_csv("log.csv", index=False)
    Path("staff.csv").write_text(f"resource,count\nWeld,{welders}\n")
    found = cli("study log.csv --out out --with staff.csv --json").json
    own, *rules = found["what_ifs"]
    assert own["policy"] == "your tables" and f"Your change of staff or hours {verb}" in found["headline"][0]
    assert found["headline"][0] in Path("out/report.html").read_text(encoding="utf-8")
    if welders == 3:
        assert own["mean_flow_time"] == pytest.approx(mean_flow_time(simulate(replace(plant, helped="Weld"))), 0.03)
    assert len(rules) == 5 and set(found["validation"]) >= {"apprentice", "fifo", "random"}
    for rule in rules:
        assert rule["change"] == pytest.approx(rule["mean_flow_time"] - own["mean_flow_time"])
    again = cli("run log.csv --policy recorded --json --with", " --with ".join(found["files"][3:])).json
    assert again["objective"] == pytest.approx(own["mean_flow_time"])


def test_only_a_studys_own_unchanged_tables_are_replaced(cli):
    desks.one_queue(0, 0.0, 30).to_csv("log.csv", index=False)
    Path("shifts.csv").write_text(mine := "resource,days,from,to\nDesk,Mon-Sun,00:00,23:00\n")
    assert "shifts.csv is your own file" in cli("study log.csv --out .").err
    Path("pools.csv").write_text(edited := Path("pools.csv").read_text() + "\n")
    Path("two.csv").write_text("resource,count\nDesk,2\n")
    assert cli("study log.csv --out . --with two.csv --with shifts.csv").code == 0
    assert (Path("shifts.csv").read_text(), Path("pools.csv").read_text()) == (mine, edited)
    assert Path("capacities.csv").read_text() == Path("two.csv").read_text()
    Path("log.csv").rename("demonstrations.csv")
    cli("study demonstrations.csv --out .").refused("overwritten")


def test_a_study_takes_keep_and_period(cli):
    desks.one_queue(0, 0.0, 40).rename(columns={"a": "customer_id"}).to_csv("log.csv", index=False)
    found = cli("study log.csv --out out --keep customer_id --period day --json").json
    assert "customer_id" in found["log"]["known_in_advance"]
    assert set(pandas.read_csv("out/demonstrations.csv").episode) == {"2025-01-06", "2025-01-07"}
    cli("study log.csv --out out --keep custmer").refused("unknown column")
