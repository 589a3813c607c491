"""Each feature's value at one choice, worked out by hand.

Times are hours after Monday 00:00. At 12 the drill, run by Ann, chooses among a, b and c.

    a  red   arrives 0   saw 1-3 (Bob, 4 done)    drill 3-4 (Ann, 5 done)    saw 5-8 (Bob, 6 done)   drill 12-13
    b  blue  arrives 2                                                                              drill 14-16
    c  blue  arrives 6   lathe 11-17, during which it already waits for the drill from 11.5         drill 18-19
    d  blue  arrives 9                                                                              drill 9-11 (Bob)
"""

from math import log, nan

import pandas
import pytest

import simsched
from simsched.logs.features import CONTEXT, FEATURES

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

ROWS = [
    ("a", "cut", "saw", "Bob", 0, 1, 3, 4),
    ("a", "bore", "drill", "Ann", 3, 3, 4, 5),
    ("a", "cut", "saw", "Bob", 4, 5, 8, 6),
    ("a", "bore", "drill", "Ann", 8, 12, 13, 10),
    ("b", "tap", "drill", "Ann", 2, 14, 16, 1),
    ("c", "turn", "lathe", "Cy", 6, 11, 17, 2),
    ("c", "bore", "drill", "Ann", 11.5, 18, 19, 3),
    ("d", "bore", "drill", "Bob", 9, 9, 11, 1),
]
CASES = {"a": ("red", 10, 30), "b": ("blue", 20, 20), "c": ("blue", 5, 48), "d": ("blue", 1, 24)}


def favour(picked, by_chance):
    return log((picked + 1) / (by_chance + 1))


# The drill has had two choices: at 3 it took a before b, and at 9 it took d before a and b. The values are for b, a, c.
EXPECTED = {
    "resource": ["drill"] * 3,
    "queue_length": [3] * 3,
    "hour": [12] * 3,
    "weekday": [0] * 3,
    "waited": [10, 4, 0],
    "passed_over": [2, 1, 0],
    "busy_elsewhere": [0, 0, 1],
    "last_began": [nan, 7, 1],
    "age": [10, 12, 6],
    "steps_done": [0, 3, 1],
    "work_done": [0, 6, 1],
    "share_worked": [0, 6 / 12, 1 / 6],
    "last_duration": [nan, 3, 1],
    "earlier_visits": [0, 1, 0],
    "came_from": ["", "saw", "lathe"],
    "activity": ["tap", "bore", "bore"],
    "usual_duration": [nan, 1.5, 1.5],
    "duration": [2, 1, 1],
    "same case": [0, 0, 0],
    "since same case": [nan, 9, nan],
    "same activity": [0, 1, 1],
    "since same activity": [nan, 3, 3],
    "same colour": [1, 0, 1],
    "since same colour": [3, 9, 3],
    "worker's same case": [0, 1, 0],
    "since worker's same case": [nan, 9, nan],
    "worker's share of case": [0, 1 / 3, 0],
    "worker's same activity": [0, 1, 1],
    "since worker's same activity": [nan, 9, 9],
    "worker's share of activity": [0, 1 / 2, 1 / 2],
    "worker's same colour": [0, 1, 0],
    "since worker's same colour": [nan, 9, nan],
    "worker's share of colour": [0, 1 / 3, 0],
    "favoured by move": [favour(0, 1 / 2 + 1 / 3), favour(1, 1 / 2 + 1 / 3), 0],
    "favoured by case": [favour(0, 1 / 2 + 1 / 3), favour(1, 1 / 2 + 1 / 3), 0],
    "favoured by wait": [0, 0, favour(2, 1 / 2 + 1 / 3)],
    "favoured by hour": [0, 0, 0],
    "favoured by worker": [favour(0, 1 / 2), favour(1, 1 / 2), favour(1, 1 / 2)],
    "favoured by colour": [favour(0, 1 / 2 + 1 / 3), favour(1, 1 / 2 + 1 / 3), favour(1, 1 / 3)],
    "colour": ["blue", "red", "blue"],
    "qty": [20, 10, 5],
    "due": [8, 18, 36],
    "last qty done": [nan, 6, nan],
    "last qty done per qty": [nan, 0.6, 0],
    "deadline": [19, 29, 47],  # counted from the log's first start
}


def choices(due="due"):
    columns = ["case", "activity", "resource", "worker", "enabled", "start", "end", "qty done"]
    rows = pandas.DataFrame([(*row, *CASES[row[0]]) for row in ROWS], columns=[*columns, "colour", "qty", due])
    for name in ("enabled", "start", "end", due):
        rows[name] = pandas.Timestamp("2024-01-01") + pandas.to_timedelta(rows[name], "h")
    return simsched.record(log=rows, known=["duration", due]).to_frame()


@pytest.fixture(scope="module")
def at_noon():
    return choices().query("hour == 12")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_feature_has_the_value_worked_out_by_hand(at_noon, name):
    assert at_noon.candidate.tolist() == ["b", "a", "c"]
    assert at_noon[name].tolist() == pytest.approx(EXPECTED[name], abs=1e-6, nan_ok=True)


def test_every_feature_is_worked_out(at_noon):
    assert set(at_noon.columns[list(at_noon).index("resource") :]) == set(EXPECTED)
    assert {*CONTEXT, *FEATURES} - set(EXPECTED) == {"time_to_due"}
    assert choices("deadline").query("hour == 12").time_to_due.tolist() == [8, 18, 36]


def test_picks_are_tallied_by_the_time_of_day():
    # At 14 the drill takes b before c. Since noon, a bore was picked once where chance gave 2/3, and a tap never.
    at_two = choices().query("hour == 14")
    assert at_two["favoured by hour"].tolist() == pytest.approx([favour(0, 1 / 3), favour(1, 2 / 3)], abs=1e-6)
