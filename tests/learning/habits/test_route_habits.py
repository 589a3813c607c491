"""Habits of routes, from histories."""

import datetime
import json
from dataclasses import replace
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simsched
from simsched.core.schedule import grouped
from simsched.domains.vrptw import DOMAIN
from simsched.domains.vrptw.tables.history import read_history
from simsched.domains.vrptw.tables.past_routes import read_routes
from simsched.domains.vrptw.timetable import timetable
from simsched.learning.habits.choices import Choices, fit_choices
from simsched.learning.habits.legs import Diary
from simsched.learning.habits.savings import savings_routes
from simsched.studies import recording_past
from simsched.studies.like import learn_habits
from simsched.tables import options

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

FORMATS = Path(__file__).parents[2] / "formats" / "3"
PLACES = {"A": (0, 4), "B": (3, 5), "C": (5, 1), "D": (4, -3), "E": (-1, -4), "F": (-4, -1), "New": (3.1, 5)}
MONDAY = datetime.date(2026, 3, 2)
# Neither is the shortest way, so only history can tell them.
ON_MONDAYS, ON_THURSDAYS = ("ADB", "FCE"), ("BEA", "CFD")


def history(weeks, routes_of=lambda week, weekday: ON_THURSDAYS if weekday else ON_MONDAYS):
    rows = [
        (MONDAY + datetime.timedelta(7 * week + weekday), f"van {van}", stop, *PLACES[stop], 2)
        for week in range(weeks)
        for weekday in (0, 3)
        for van, route in enumerate(routes_of(week, weekday), 1)
        for stop in route
    ]
    depot = (None, "", "Depot", 0, 0, 0)
    return pandas.DataFrame([depot, *rows], columns=["date", "vehicle", "stop", "x", "y", "demand"])


def day(date, stops="ABCDEF", capacity=6):
    Path("vans.csv").write_text(f"vehicle,count,capacity\nvan,2,{capacity}\n")
    rows = "".join(f"{date or ''},{stop},{PLACES[stop][0]},{PLACES[stop][1]},2\n" for stop in stops)
    Path("today.csv").write_text(f"date,stop,x,y,demand\n,Depot,0,0,0\n{rows}")
    with simsched.reading(side_tables=["vans.csv"]):
        return simsched.load("today.csv")


def learned(past, problem):
    if isinstance(past, pandas.DataFrame):
        past.to_csv("history.csv", index=False)
        past = "history.csv"
    with simsched.reading(side_tables=["vans.csv"] if past == "history.csv" else []):
        return learn_habits([past], problem)


def plan(problem, routes):
    return timetable(problem, {van: [problem.positions[stop] for stop in route] for van, route in enumerate(routes)})


def routes_in(schedule):
    return {van: "".join(entry.task for entry in route) for van, route in grouped(schedule, "agent").items()}


def likest(habits, problem):
    """By brute force, over two routes of three stops."""
    orders = (order for order in permutations(problem.positions) if order[0] < order[3])
    best = min((plan(problem, (o[:3], o[3:])) for o in orders), key=habits.costs.of_terms)
    return tuple(route for _, route in sorted(routes_in(habits.relabelled(best)).items()))


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_sightings_skip_absent_stops_and_see_only_earlier_days():
    diary = Diary([1, 2, 3], [{"v": "AXB", "w": "C"}, {"v": "ba"}, {"v": "CAB"}])
    seen = diary.sightings(["A", "B", "C", "New"], day=3, most_days=10)
    driven = seen.driven(np.array([1.0, 10.0]))
    assert {(a, b): driven[a, b] for a, b in np.argwhere(driven).tolist()} == {
        **dict.fromkeys([(0, 1), (1, 2), (2, 0), (0, 3), (3, 0)], 1),
        **dict.fromkeys([(0, 2), (2, 1), (1, 0)], 10),
    }
    assert seen.together(np.array([1.0, 10.0]))[1].tolist() == [11, 11, 11, 1, 0]
    assert seen.on_one_route(np.array([1.0, 10.0]))[1].tolist() == [0, 11, 11, 0, 0]
    assert seen.overlaps().tolist() == pytest.approx([3 / 5, 2 / 4])


def test_the_logit_finds_the_odds_of_a_coin():
    picks = np.array([1, 0] * 30 + [0, 1] * 10, float)
    weights = fit_choices(Choices(np.full(40, 2), picks), np.tile([[1.0], [0.0]], (40, 1)), ridge=1e-9)
    assert weights[0] == pytest.approx(np.log(3), abs=0.05)


@given(st.integers(1, 9), st.integers(0, 999))
def test_savings_serve_each_stop_once_within_the_capacity(stops, seed):
    rng = np.random.default_rng(seed)
    loads = rng.uniform(0, 0.7, stops)
    routes = savings_routes(rng.random((stops + 1, stops + 1)), loads, 1, 1)
    assert sorted(place for route in routes for place in route) == list(range(1, stops + 1))
    assert all(loads[np.array(route) - 1].sum() <= 1 + 1e-9 for route in routes)


@pytest.mark.parametrize(("weekday", "usual"), [(0, ON_MONDAYS), (3, ON_THURSDAYS)])
def test_the_least_costs_are_the_weekdays_own_routes_on_their_own_vans(weekday, usual):
    problem = day(MONDAY + datetime.timedelta(42 + weekday))
    habits = learned(history(6), problem)
    assert likest(habits, problem) == usual
    assert sorted(routes_in(habits.first_plan).values()) == sorted(usual)
    assert habits.backtest.likeness == 1 and habits.backtest.without_history < 0.5
    assert habits.likeness(plan(problem, usual)) > 0.9 > 0.4 > habits.likeness(plan(problem, ("ABC", "DEF")))


def test_plans_are_recombined_into_nearly_the_likest_that_meets_a_distance():
    problem = day(MONDAY + datetime.timedelta(28))
    habits = learned(history(4), problem)
    every = [plan(problem, (o[:3], o[3:])) for o in permutations("ABCDEF") if o[0] < o[3]]
    lengths = {one: DOMAIN.check(problem, one).objective for one in every}
    usual, shortest = plan(problem, ON_MONDAYS), min(lengths, key=lengths.get)
    target = (lengths[usual] + lengths[shortest]) / 2
    mixed = habits.recombined([usual, shortest], target)
    verdict = DOMAIN.check(problem, mixed)
    assert verdict.valid and verdict.objective <= target
    least = min(habits.costs.of_terms(one) for one, length in lengths.items() if length <= target)
    assert habits.costs.of_terms(mixed) - least < (habits.costs.of_terms(shortest) - least) / 4


def test_likeness_falls_as_the_costs_rise():
    problem = day(MONDAY + datetime.timedelta(28))
    habits = learned(history(4), problem)
    plans = [
        plan(problem, routes) for routes in (ON_MONDAYS, ("ADB", "FEC"), ("ADBFCE",), ("AD", "BFCE"), ("DAB", "EFC"))
    ]
    likeness = [habits.likeness(one) for one in sorted(plans, key=habits.costs.of_terms)]
    assert all(one > next_one for one, next_one in pairwise(likeness))
    assert habits.costs.successions[0].matrix.min() == 0


def test_a_habit_is_given_in_words_with_its_support_and_what_breaks_it():
    problem = day(MONDAY + datetime.timedelta(28))
    told = {one.habit: one for one in learned(history(4), problem).described(plan(problem, ("ABD", "FCE")))}
    assert told["On Mondays, one route is A > D > B"][1:] == (16, 16, 1, 4, ("D", "B"))
    assert str(told["On Mondays, van 2 serves C, E, F"]).endswith(": 12 of 12 times; here 3 of 3")


def test_habits_that_changed_are_forgotten():
    problem = day(MONDAY + datetime.timedelta(70))
    past = history(10, lambda week, weekday: ON_MONDAYS if week < 8 else ON_THURSDAYS)
    assert likest(learned(past, problem), problem) == ON_THURSDAYS


def test_a_new_stop_takes_the_place_of_its_absent_neighbour_among_the_routes():
    problem = day(MONDAY + datetime.timedelta(42), ["A", "New", "C", "D", "E", "F"])
    assert "FCE" in likest(learned(history(6), problem), problem)


def test_days_from_today_on_are_not_learned_from():
    problem = day(MONDAY + datetime.timedelta(28))
    past = history(9, lambda week, weekday: ON_MONDAYS if week < 4 else ON_THURSDAYS)
    with pytest.warns(simsched.SimschedWarning, match="10 of the history's days are left out"):
        assert likest(learned(past, problem), problem) == ON_MONDAYS


def test_random_routes_and_short_histories_teach_nothing():
    rng = np.random.default_rng(0)
    at_random = history(12, lambda week, weekday: rng.permutation(list("ABCDEF")).reshape(2, 3))
    for past, reason in ((at_random, "no better than the map"), (history(1), "at least 3 days")):
        with pytest.warns(simsched.SimschedWarning, match=reason):
            assert learned(past, day(MONDAY + datetime.timedelta(98))) is None


def test_overloaded_days_are_learned_from_and_reported():
    problem = day(MONDAY + datetime.timedelta(28), capacity=5)
    (sentence,) = learned(history(4), problem).broken_limits
    assert "exceeded the capacity on 8 of the 8 days" in sentence and "at most by 1 (6 where 5 is stated)" in sentence


def test_past_loads_are_held_against_todays_vans_where_no_table_gives_the_old_ones():
    problem = day(MONDAY + datetime.timedelta(28), capacity=4)
    for columns in ([], ["x", "y"]):
        history(4).drop(columns=columns).to_csv("alone.csv", index=False)
        assert "at most by 2 (6 where 4 is stated)" in learn_habits(["alone.csv"], problem).broken_limits[0]


def test_an_outdated_plan_loses_its_cancelled_stops():
    Path("plan.csv").write_text("vehicle,stop\nvan 1,A\nvan 1,Gone\nvan 2,B\nvan 3,C\n")
    problem = day(MONDAY)
    with pytest.raises(simsched.SimschedError, match="3 vehicles"):
        read_routes(problem, Path("plan.csv"))
    with options.using(replace(options.current(), outdated_plan=True)):
        assert routes_in(read_routes(problem, Path("plan.csv"))) == {"van 1": "A", "van 2": "B"}


def test_a_history_without_places_borrows_todays():
    problem = day(MONDAY + datetime.timedelta(42))
    assert likest(learned(history(6)[["date", "vehicle", "stop"]], problem), problem) == ON_MONDAYS


def test_a_history_is_read_as_people_save_it():
    Path("h.csv").write_text(
        "Tours\n\nDate;Van;Seq;Customer\n13.03.2026;V1;2;b\n;;1;A\n;V2;1;C\n12.03.2026;V1;1;Depot\n12.03.2026;v1;2;B\n"
        "14.03.2026;V1;1;A\n14.03.2026;V1;1;B\n"
    )
    with pytest.warns(simsched.SimschedWarning, match="left out: 2026-03-14"):
        days = read_history(Path("h.csv"))
    assert [(one.name, one.routes.routes) for one in days] == [
        ("2026-03-12", {"V1": ("B",)}),
        ("2026-03-13", {"V1": ("A", "B"), "V2": ("C",)}),
    ]


def test_recording_a_history_keeps_overloads_and_names_and_drops_idle_features(cli):
    day(MONDAY, capacity=5)
    past = history(2, lambda week, weekday: ("AD", "FCEB"))
    past.loc[past.date == MONDAY, "x"] = None
    past.to_csv("history.csv", index=False)
    outcome = cli("record history.csv --with vans.csv --out d.csv --json")
    assert outcome.json["episodes"] == 3 and "left out: 2026-03-02" in outcome.err and "exceeded the cap" in outcome.err
    table = pandas.read_csv("d.csv")
    taken = table[(table.chosen == 1) & (table.episode == "2026-03-05")].candidate.tolist()
    assert taken == [f"{stop} by van 2" for stop in "FCEB"] + ["A by van 1", "D by van 1"]
    assert "distance" in table and "slack" not in table


def test_a_model_stands_for_its_history_and_its_apprentice_knows_the_weekday(monkeypatch):
    monkeypatch.setattr(recording_past, "_MOST_ROWS", 150)  # so that the older days are recorded as routes alone
    monday, thursday = (day(MONDAY + datetime.timedelta(days)) for days in (42, 45))
    history(6).to_csv("history.csv", index=False)
    with simsched.reading(side_tables=["vans.csv"]):
        simsched.record("history.csv", out="d.csv")
    simsched.train("d.csv", "rules").save("model.json")
    assert json.loads(Path("model.json").read_text())["version"] == 3
    simsched.explain("model.json", code="rules.py")
    for problem, usual in ((monday, ON_MONDAYS), (thursday, ON_THURSDAYS)):
        assert likest(learned("model.json", problem), problem) == usual
        for policy in ("model.json", "rules.py:policy"):
            assert sorted(routes_in(simsched.run(problem, policy).schedule).values()) == sorted(usual)


def test_a_stored_model_of_version_3_opens():
    problem = day(MONDAY + datetime.timedelta(42))
    assert likest(learned(FORMATS / "model-3-routes.json", problem), problem) == ON_MONDAYS
    episode = simsched.run(problem, FORMATS / "model-3-routes.json")
    assert sorted(routes_in(episode.schedule).values()) == sorted(ON_MONDAYS)


def test_the_carriers_usual_legs_are_foretold(shared):
    folder, date = shared / "planners", "2018-04-13"
    table = pandas.read_csv(folder / "history.csv")
    table[table.date == date][["date", "stop", "demand"]].to_csv("today.csv", index=False)
    with simsched.reading(side_tables=[folder / "travel.csv", folder / "fleets.csv"]):
        habits = learn_habits([folder / "history.csv"], simsched.load("today.csv"))
    assert habits.backtest.likeness > 0.65 and habits.backtest.without_history < 0.45
