import numpy as np
import pandas as pd
import pytest

import simsched


@pytest.mark.parametrize(("rule", "classic"), [("spt", "SPT"), ("mwkr", "MWKR"), ("fifo", "FIFO")])
def test_a_noisy_textbook_rule_gets_one_line_and_its_name(rule, classic):
    model = simsched.train(simsched.record("jobshop", rule, noise=0.1, episodes=3), "rules")
    (style,) = simsched.explain(model).styles
    assert [(line.when, line.formula) for line in style.rules] == [("", "")]
    assert classic in style.classic.name


def test_a_classic_that_agrees_only_through_ties_is_not_named():
    rng, rows = np.random.default_rng(0), []
    for decision in range(120):
        needs = sorted(rng.random(4), reverse=decision % 10 > 0)  # so the neediest is mostly listed first
        duration = 5 + decision % 7
        rows += [(decision, n, need == max(needs), need, duration + (n == 1)) for n, need in enumerate(needs)]
    table = pd.DataFrame(rows, columns=["decision", "candidate", "chosen", "need", "duration"])
    (style,) = simsched.explain(simsched.train(table, "rules")).styles
    assert style.classic is None
