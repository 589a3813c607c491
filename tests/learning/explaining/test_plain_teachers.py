import pytest

import simsched


@pytest.mark.parametrize(("rule", "classic"), [("spt", "SPT"), ("mwkr", "MWKR"), ("fifo", "FIFO")])
def test_a_noisy_textbook_rule_gets_one_line_and_its_name(rule, classic):
    model = simsched.train(simsched.record("jobshop", rule, noise=0.1, episodes=3), "rules")
    (style,) = simsched.explain(model).styles
    assert [(line.when, line.formula) for line in style.rules] == [("", "")]
    assert classic in style.classic.name
