"""What a notebook shows of each result."""

from xml.etree import ElementTree

import pandas

import simsched
from simsched.domains.vrptw import Agent, Routing, Task
from simsched.solving.result import Improvement, Optimization

NAME = "<script>&"


def cells(result):
    """Parsing fails on any name that was not escaped."""
    return [cell.text for cell in ElementTree.fromstring(result._repr_html_()).iter() if cell.tag in ("td", "th")]


def test_every_result_is_a_table_in_which_names_stay_text():
    problem = Routing(name=NAME, agents=(Agent("a"),), tasks=(Task(NAME, 5, deadline=6), Task("=1+1", 2)))
    assert NAME in cells(simsched.run(problem, "spt"))  # among the violations
    assert "=1+1 by a" in cells(simsched.record(problem, "spt"))
    assert NAME in cells(simsched.compare(problem, {NAME: "spt", "other": "lpt"}))
    table = pandas.DataFrame({"decision": sorted([*range(30)] * 2), NAME: [1, 2] * 30, "chosen": [1, 0] * 30})
    model = simsched.train(table, "rules")
    assert any(NAME in cell for cell in cells(simsched.explain(model)) if cell)
    assert "100.0%" in cells(simsched.evaluate(model, table))
    advice = simsched.advise(model, table)
    assert NAME in cells(advice)
    assert "and 10 more rows" in advice._repr_html_()
    assert "7" in cells(Optimization(NAME, "makespan", False, improvements=(Improvement(0.5, 7, "solver"),)))
