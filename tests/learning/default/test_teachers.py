"""Teachers who think in exceptions and ranks. benchmarks/learning.py runs them all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import simsched
from benchmarks.teachers import BEYOND_RULES, TEACHERS, noise_in, taught
from simsched.learning.default.rounding import line_between
from simsched.learning.model.encoding import Input

NAMED = {teacher.name: teacher for teacher in TEACHERS + BEYOND_RULES}
SAID = {
    "shortest": ["least duration first"],
    "critical ratio": ["least due / work_remaining first"],
    "longest of the long waits": [
        "those where waited is above 90 first, and among them greatest waited; otherwise least service_time first"
    ],
    "rush or late": ["those where rush is yes or due is below 0 first; then least duration first"],
    "five plans, then oldest": [
        "by plan: platinum, then gold, then silver, then basic, then trial; within each, greatest age_seconds first"
    ],
    "acuity, then wait": ["least acuity first; on a tie, greatest waited first"],
    "slack above zero": ["least slack (counted only above 0) first, weighed against least duration"],
    "long wait, then by queue": [
        "those where waited is above 80 first; then least due first",
        "those where waited is above 80 first; then least duration first",
    ],
}
CLASSICS = {"shortest": "shortest first (SPT)", "critical ratio": "critical ratio (CR)"}


@pytest.mark.parametrize("name", SAID)
def test_a_teacher_is_told_its_own_rule_and_its_noise(name):
    noisy = taught(NAMED[name], 600, 1, noise=0.1)
    model = simsched.train(noisy, "rules")
    (style,) = simsched.explain(model).styles
    assert [rule.then for rule in style.rules] == SAID[name]
    assert simsched.evaluate(model, taught(NAMED[name], 500, 2)).sensitivity >= 0.97
    assert style.noise == pytest.approx(noise_in(noisy, taught(NAMED[name], 600, 1)), abs=0.01)
    assert style.misfit < 0.02
    if name in CLASSICS:
        assert (style.classic.name, style.classic.share) == (CLASSICS[name], 1)
    if name == "slack above zero":
        assert style.rules[0].formula == "that is, the least of max(slack, 0) + 2 * duration"


def test_what_the_rules_cannot_say_is_misfit_and_the_examples_are_of_their_kinds():
    teacher = NAMED["the middle one"]
    noisy, clean = taught(teacher, 600, 1, noise=0.1), taught(teacher, 600, 1)
    model = simsched.train(noisy, "rules")
    (style,) = simsched.explain(model).styles
    gap = 1 - simsched.evaluate(model, taught(teacher, 1000, 2)).sensitivity
    assert style.noise == pytest.approx(noise_in(noisy, clean), abs=0.04)
    assert style.misfit == pytest.approx(0.9 * gap, abs=0.06)
    picked, meant = (table[table.chosen == 1].set_index("decision").candidate for table in (noisy, clean))
    assert all(int(miss.chosen) == picked[int(miss.decision)] for miss in style.misses)
    as_meant = [int(miss.chosen) == meant[int(miss.decision)] for miss in style.misses]
    assert [miss.kind for miss in style.misses] == ["noise"] * 3 + ["misfit"] * 3
    assert sum(as_meant[:3]) <= 1 < sum(as_meant[3:])


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1e15, 1e15), min_size=2, max_size=2, unique=True), st.booleans())
def test_a_round_threshold_still_parts_the_two_values(ends, wide):
    x = np.array(sorted(ends))[:, None]
    below, above = line_between(0, *sorted(ends), Input("any"), wide)
    assert (below.holds(x).tolist(), above.holds(x).tolist()) == ([True, False], [False, True])
