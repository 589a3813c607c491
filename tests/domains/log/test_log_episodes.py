import warnings
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from benchmarks.plant import PLANTS, mean_flow_time, simulate
from simsched.domains.log import DOMAIN
from simsched.logs.loading import read_log
from simsched.logs.resources.staffing import inferred_tables

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

CASES = Path(__file__).parents[2] / "cases" / "logs"
SMALL = replace(PLANTS["days"], cases=150)


def problem(log, *side_tables, **reading):
    for number, text in enumerate(side_tables):
        Path(f"side{number}.csv").write_text(text)
    with simsched.reading(side_tables=[f"side{number}.csv" for number in range(len(side_tables))], **reading):
        return read_log(log).log


def flow(log, policy):
    episode = simsched.run(log, policy)
    assert episode.verdict.valid
    return episode.objective


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_works_have_their_known_flow_times_and_hours():
    works = simsched.load(CASES / "works.csv")
    assert [round(flow(works, policy), 3) for policy in ("recorded", "fifo")] == [37.146, 63.399]
    tables = inferred_tables(works)
    assert dict(tables["capacities"][1:]) == {"Cut 1": 1, "Paint 1": 1, "Weld": 2}
    assert {row[1:] for row in tables["shifts"][1:]} == {("Mon-Fri", "08:00", "16:00")}


def test_agents_who_share_a_queue_are_one_pool_unless_told_otherwise():
    assert len(simsched.record(log=CASES / "shared-queue.csv")) == 169
    Path("apart.csv").write_text("resource,pool\n" + "".join(f"agent{n},{n}\n" for n in range(4)))
    with simsched.reading(side_tables=["apart.csv"]):
        assert len(simsched.record(log=CASES / "shared-queue.csv")) == 92


@pytest.mark.parametrize("name", ["nights", "early and late", "work pauses", "unnamed workers", "own queues"])
def test_what_ifs_agree_with_an_independent_simulation(name):
    plant = replace(PLANTS[name], cases=200)
    log, workers = simulate(plant), len(plant.stations[1].workers)
    assert flow(problem(log), "fifo") == pytest.approx(mean_flow_time(simulate(plant, rule="fifo")), 0.02)
    helped = problem(log, f"resource,count\nWeld,{workers + 1}\n")
    assert flow(helped, "recorded") == pytest.approx(mean_flow_time(simulate(replace(plant, helped="Weld"))), 0.03)


def test_time_on_the_way_is_not_taken_for_a_queue():
    plant = replace(PLANTS["a day in transit"], cases=300)
    read = read_log(simulate(plant))
    assert read.transit == {"Weld": pytest.approx(20, abs=0.01)}
    assert flow(read.log, "fifo") == pytest.approx(mean_flow_time(simulate(plant, rule="fifo")), 0.02)


def test_an_apprentice_does_as_the_hidden_rule_does_on_other_cases():
    model = simsched.train(simsched.record(log=simulate(SMALL)), "rules")
    other = simulate(SMALL, seed=1)
    assert flow(problem(other), model) == pytest.approx(mean_flow_time(other), 0.03)


def tangled(seed, dated):
    """Rows that overlap, tie, take no time and lack a resource, as no simulation would write them."""
    rng, size = np.random.default_rng(seed), 80
    start = rng.integers(0, 60 if seed % 2 else 600, size)
    times = {
        "arrival": start - rng.integers(0, 30, size),
        "start": start,
        "end": start + rng.choice([0, 1, 2, 9], size),
    }
    if dated:
        times = {name: pandas.Timestamp("2024-03-04") + pandas.to_timedelta(at, "h") for name, at in times.items()}
    names = {"case": rng.integers(0, 25, size), "activity": rng.choice(list("xy"), size)}
    log = pandas.DataFrame(names | {"resource": rng.choice(["A", "B", "C", ""], size)} | times)
    return log.drop(columns="arrival") if seed % 3 else log


@given(st.integers(0, 10**6), st.booleans(), st.sampled_from(["start", "end"]))
def test_any_log_is_replayed_exactly_and_any_order_is_feasible(seed, dated, queue_from):
    log = problem(tangled(seed, dated), queue_from=queue_from)
    replayed = simsched.run(log, "recorded")
    assert {entry.task: entry[:6] for entry in replayed.schedule} == {e.task: e[:6] for e in DOMAIN.recorded(log)}
    assert replayed.verdict.valid and simsched.run(log, "random", seed).verdict.valid


def test_every_kind_of_export_runs():
    paths = sorted(set(CASES.iterdir()) - {CASES / "end-before-start.csv", CASES / "works.csv"})
    assert len(paths) >= 18
    for path in paths:
        log = simsched.load(path)
        assert flow(log, "recorded") == simsched.check(log, DOMAIN.recorded(log)).objective > 0, path
    with pytest.raises(simsched.SimschedError, match="none has a flow time"):
        problem(pandas.DataFrame({"case": ["a", "b"], "resource": "m", "start": [0, 1], "end": None}))


@pytest.mark.parametrize(
    "name", ["machine-shop.csv", pytest.param("academic-credentials.csv.gz", marks=pytest.mark.slow)]
)
def test_real_logs_are_replayed_exactly(shared, name):
    rows = pandas.read_csv(shared / "logs" / name)
    case, start, end = ("Case ID", "Start Timestamp", "Complete Timestamp") if "shop" in name else rows.columns[:3]
    cases = rows.assign(**{time: pandas.to_datetime(rows[time]) for time in (start, end)}).groupby(case)
    own = (cases[end].max() - cases[start].min()).mean() / timedelta(hours=1)
    assert flow(shared / "logs" / name, "recorded") == pytest.approx(own)


def test_a_run_shows_the_features_that_the_log_gave():
    log = simulate(replace(SMALL, cases=60, rule="due")).assign(scrap=lambda rows: rows.index % 7)
    rebuilt, posed = simsched.record(log=log).to_frame(), simsched.record(problem(log), "recorded").to_frame()
    posed = posed[posed.groupby("decision").chosen.transform("max") == 1]
    posed = posed.assign(candidate=posed.candidate.str.rpartition("-")[0])
    features = list(rebuilt.columns[list(rebuilt).index("resource") :])
    assert features == list(posed.columns[list(posed).index("resource") :]) and "favoured by move" in features
    keys = ["at", "resource", "candidate"]
    both = rebuilt.assign(at=rebuilt.time.round(6)).merge(posed.assign(at=posed.time.round(6)), on=keys)
    assert len(both) == len(rebuilt) > 100
    for name in set(features) - {"resource", "queue_length"}:  # cases that start together do not compete in the log
        pandas.testing.assert_series_equal(both[f"{name}_x"], both[f"{name}_y"], check_names=False)


def test_a_feature_first_read_late_is_as_if_read_all_along():
    log, seen = problem(simulate(replace(SMALL, cases=60))), {0: [], 100: []}
    for since, values in seen.items():

        def policy(decision, since=since, values=values):
            if decision.time >= since:
                values.append(decision.column("favoured by wait").tolist())
            return 0

        simsched.run(log, policy)
    assert seen[0][-len(seen[100]) :] == seen[100] and np.ptp(np.concatenate(seen[100])) > 0


def test_real_durations_are_hidden_unless_known():
    log = simulate(SMALL)

    def shortest(decision):
        return int(decision.column("duration").argmin())

    with pytest.raises(simsched.SimschedError, match="unknown feature 'duration'"):
        simsched.run(problem(log), shortest)
    assert flow(problem(log), "spt") == flow(problem(log), "fifo") > flow(problem(log, known=["duration"]), "spt")
    assert flow(problem(log, known=["duration"]), shortest) == flow(problem(log, known=["duration"]), "spt")


def test_due_dates_give_tardiness_and_rules_that_use_them():
    rows = simulate(replace(SMALL, rule="due"))
    cases = rows.groupby("case")
    late = ((cases.end.max() - cases.due.min()) / timedelta(hours=1)).clip(lower=0)
    episode = simsched.run(problem(rows), "edd", objective="total_tardiness")
    assert (episode.objective, episode.metrics["late_jobs"]) == pytest.approx((late.sum(), (late > 0).sum()), 1e-3)
    with pytest.raises(simsched.SimschedError, match="needs due dates"):
        simsched.run(problem(simulate(SMALL)), "fifo", objective="late_jobs")


@pytest.mark.parametrize("row", ["Weld,3", "weld ,3", "Weld 1,2", "Weld 3,1"])
def test_one_more_is_asked_for_in_any_spelling(row):
    with warnings.catch_warnings(record=True) as notes:
        warnings.simplefilter("always")
        log = problem(simulate(SMALL), f"resource,count\n{row}\n")
    assert any("more like Weld" in str(note.message) for note in notes)
    assert flow(log, "fifo") == pytest.approx(
        mean_flow_time(simulate(replace(SMALL, helped="Weld"), rule="fifo")), 0.02
    )


def test_shifts_and_closures_replace_what_was_inferred():
    longer = "resource,days,from,to\nWeld,Mon-Sat,10:00,20:00\n"
    log = problem(simulate(SMALL), longer, "resource,from,to\nWeld 2,2025-01-13,2025-01-19\n")
    episode = simsched.run(log, "fifo")
    starts = [(entry.agent, log.clock().date(entry.start)) for entry in episode.schedule if "Weld" in entry.agent]
    assert episode.verdict.valid and {date.hour for _, date in starts} == set(range(10, 20))
    assert {agent for agent, date in starts if 13 <= date.day <= 19 and date.month == 1} == {"Weld 1"}
    assert {violation.kind for violation in simsched.check(log, DOMAIN.recorded(log)).violations} == {"closed"}


def test_shifts_follow_the_wall_clock_when_it_goes_forward():
    log = simulate(SMALL)
    for name in ("arrival", "start", "end"):
        log[name] += timedelta(weeks=10)
    zoned = problem(log, time_zone="Europe/Berlin")
    assert len(zoned.offsets) == 2 and inferred_tables(zoned)["shifts"] == inferred_tables(problem(log))["shifts"]
    last = max(simsched.run(zoned, "recorded").schedule, key=lambda entry: entry.end)
    assert zoned.clock().date(last.end).replace(tzinfo=None) == log.end.max()
    assert zoned.share_away < 0.005 and flow(zoned, "fifo") == pytest.approx(flow(problem(log), "fifo"), 0.01)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("resource,count\nWled,3\n", "Did you mean 'Weld'"),
        ("resource,pool\nWeld 1,a\nWeld 1,b\n", "second pool"),
        ("resource,pool\nBob,Polish\n", "unknown resource 'Bob'"),
    ],
)
def test_a_bad_side_table_is_refused(table, words):
    with pytest.raises(simsched.SimschedError, match=words):
        problem(simulate(replace(SMALL, cases=60)), table)


def test_the_checker_finds_each_fault():
    log = problem(
        pandas.DataFrame(
            {"case": list("aab"), "resource": list("MNM"), "arrival": 0} | {"start": [0, 2, 2], "end": [2, 3, 5]}
        )
    )
    plan = {entry.task: entry for entry in DOMAIN.recorded(log)}
    assert simsched.check(log, list(plan.values())).metrics == {
        "mean_flow_time": 4,
        "p90_flow_time": 4.8,
        "mean_wait": 1,
    }
    faults = {
        "overlap": ("b-0", {"start": 1, "end": 4}),
        "precedence": ("a-1", {"start": 1, "end": 2}),
        "duration": ("b-0", {"end": 4}),
        "resource": ("a-1", {"agent": "M"}),
    }
    for kind, (task, change) in faults.items():
        changed = plan | {task: plan[task]._replace(**change)}
        assert [violation.kind for violation in simsched.check(log, list(changed.values())).violations] == [kind]


def test_periods_share_out_the_cases_and_replay_them():
    log = problem(simulate(SMALL))
    periods = DOMAIN.periods(log, 5)
    assert len(periods) == 5
    assert np.mean([flow(period, "recorded") for period in periods]) == pytest.approx(flow(log, "recorded"))


def test_the_commands_take_a_log(cli):
    simulate(replace(SMALL, cases=60)).to_csv("log.csv", index=False)
    ran = cli("run log.csv --policy fifo --out plan.csv --json").json
    assert cli("check log.csv plan.csv --json").json["objective"] == pytest.approx(ran["objective"])
    simsched.save(simsched.load("log.csv"), "log.json")
    assert cli("run log.json --policy fifo --json").json == ran
    compared = cli("compare log.csv --policy recorded --policy fifo --jobs 1 --json").json
    assert compared["pairs"][0]["interval"] and "`simsched study`" in " ".join(compared["notes"])
    cli("optimize log.csv --policy fifo").refused("no exact model")
