import math
from datetime import UTC, datetime

import pytest

from simsched.core.clock import Clock
from simsched.core.decision import Action
from simsched.core.terms import DEADLINE, PLAIN, SHARE, SPAN, TIME, YES_OR_NO, Terms

UNITS = {"wait": SPAN, "setup_time": SPAN, "end": TIME, "due": DEADLINE, "busy": SHARE, "far": "km", "late": PLAIN}
DATED = Terms(clock=Clock(datetime(2026, 3, 2, 7, tzinfo=UTC).timestamp(), 3600), seconds=3600, units=UNITS)
ONE_DAY = Terms(seconds=60, days="first", units=UNITS | {"ready": YES_OR_NO})


@pytest.mark.parametrize(
    ("terms", "time", "said"),
    [
        (DATED, 31.5, "Tue 2026-03-03 14:30"),
        (ONE_DAY, 658.67, "10:59"),
        (ONE_DAY, 1439.9, "day 2, 00:00"),
        (Terms(seconds=60, days="numbered"), 420, "day 1, 07:00"),
        (Terms(seconds=3600), 12.5, "12.5 h"),
        (Terms(), 1200.004, "1,200"),
        (DATED, math.inf, "never"),
    ],
)
def test_moments(terms, time, said):
    assert terms.time(time) == said


def test_a_due_date_at_midnight_is_the_day_before():
    assert (DATED.deadline(41), DATED.deadline(40)) == ("Tue 2026-03-03", "Tue 2026-03-03 23:00")


def test_lengths_of_time():
    assert list(map(DATED.span, (0, 0.25, 1.5, -2, 47.6, 51))) == [
        "0 h",
        "15 min",
        "1 h 30 min",
        "-2 h",
        "2 d",
        "2 d 3 h",
    ]
    assert (Terms(seconds=1).span(90), Terms().span(0.12345)) == ("90 s", "0.123")


def test_metrics_carry_their_units():
    said = [DATED.amount(*pair) for pair in (("wait", 158.5), ("busy", 0.3714), ("far", 96.958), ("late", 7))]
    assert said == ["158.5 h", "37.1%", "96.96 km", "7"]
    assert (ONE_DAY.amount("end", 871.3), ONE_DAY.heading("end")) == ("14:31", "end (min after midnight)")


def test_a_weighted_sum_has_a_unit_only_if_its_metrics_share_one():
    assert DATED.heading("2*wait+setup_time") == "2 × wait + setup time (h)"
    assert DATED.heading("wait + 1e3*late") == "wait + 1e3 × late"
    assert DATED.unit("wait+1e3*setup_time") == "h"


def test_a_scaled_feature_is_told_only_by_its_direction():
    assert DATED.contrast("relative_delay", 0.13, 0.5) == "relative delay (lower)"
    assert DATED.contrast("due", 41, 65) == "due (Tue 2026-03-03 against Wed 2026-03-04)"
    assert DATED.contrast("customer", "Harbour", "") == "customer (Harbour against none)"
    assert ONE_DAY.contrast("ready", 1.0, 0.0) == "ready (yes against no)"


def test_an_action_has_the_users_name_for_its_task():
    assert Terms(task={"W102-0": "W102/10"}.__getitem__).action(Action("W102-0", "Saw")) == "W102/10 by Saw"
