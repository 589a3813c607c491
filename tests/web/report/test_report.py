import re
import shlex
from html import unescape
from pathlib import Path

import pytest

import simsched
from tests.test_docs import Word
from tests.web.play.test_browser import FORMULA, SCRIPT, awkward_problem
from tests.web.serving import fits

COMMAND = "compare jobshop --episodes 8 --seed 3 --set jobs=5 --policy spt --policy mwkr --policy lpt --jobs 1"


def test_the_report_is_whole_and_its_command_writes_it_again(cli):
    outcome = cli(COMMAND, "--report r.html")
    page = Path("r.html").read_text(encoding="utf-8")
    assert outcome.out.splitlines()[-1] in unescape(page)  # the verdict
    assert f"simsched {simsched.__version__}" in page
    assert not re.search(r'(src|href)="(?!data:)|url\(|@import', page)
    command = unescape(re.search(r'<pre id="command">(.*?)</pre>', page)[1])
    Path("r.html").unlink()
    assert cli(*map(Word, shlex.split(command)[1:])).code == 0
    assert Path("r.html").read_text(encoding="utf-8") == page


def test_the_table_and_the_charts_show_the_results(cli, page):
    results = cli(COMMAND, "--report r.html --json").json["results"]
    page.goto(Path("r.html").resolve().as_uri())
    policies = page.locator("#by-problem .tall th").all_text_contents()[2:]
    rows = [row.locator("td").all_text_contents() for row in page.locator("#by-problem .tall tbody tr").all()]
    shown = {(row[0], policy): float(cell) for row in rows for policy, cell in zip(policies, row[2:])}
    assert shown == {(result["problem"], result["policy"]): result["objective"] for result in results}
    assert page.locator("#ranking .feasible").count() == 24
    for title in page.locator("#schedules h3").all_text_contents():
        policy, problem, objective = re.fullmatch(r"(\w+) on (\S+): makespan (\d+)", title).groups()
        assert shown[problem, policy] == float(objective)
    bars = page.locator("#schedules .bar")
    assert bars.count() == 3 * 50
    bars.first.hover()
    assert re.match(r"\d-\d\njob \d, machine \d\n", page.inner_text("#tip"))
    box = page.locator(".gantt svg").first.bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 30)
    page.mouse.down()
    page.mouse.move(box["x"] + 250, box["y"] + 30, steps=3)
    page.mouse.up()
    assert 0 < bars.count() < 100
    page.click("[aria-label='Show all']")
    assert bars.count() == 150
    page.set_viewport_size({"width": 380, "height": 800})
    page.wait_for_selector(".gantt svg[width^='3']")
    assert fits(page)


def test_names_stay_text(cli, page, tmp_path):
    problem = awkward_problem(tmp_path).rename("<i>.json")
    assert cli("compare", problem, "--policy spt --policy lpt --report r.html").code == 0
    page.goto(Path("r.html").resolve().as_uri())
    assert {SCRIPT, FORMULA} <= set(page.locator(".gantt .label").all_text_contents())
    assert "<i>" in page.inner_text("#by-problem")
    assert page.locator("main script, main img, main i").count() == 0


@pytest.mark.parametrize("policies", ["--policy idle.py:idle", "--policy idle.py:idle --policy spt"])
def test_a_lone_or_unfinished_policy_is_reported(policies, cli):
    Path("idle.py").write_text("def idle(decision): return None")
    assert cli("compare jobshop --episodes 1 --set jobs=2 --report r.html", policies).code == 0
    assert "20 unfinished" in Path("r.html").read_text(encoding="utf-8")


def test_a_wrong_name_is_refused_before_the_work(cli):
    cli(COMMAND, "--report r.pdf").refused(".html")


def test_a_users_own_model_gets_a_report(cli):
    Path("own.py").write_text(
        "import simpy, simsched\n"
        "def model(policy, seed):\n"
        "    desk = simsched.Resource(env := simpy.Environment(), 1, policy)\n"
        "    served, *waiting = [desk.request(duration=minutes) for minutes in (1, 2, 3)]\n"
        "    desk.release(served)\n"
        "    env.run()\n"
        "    return 2 if waiting[0].triggered else 3\n"
    )
    assert cli("compare own.py:model --policy spt --policy lpt --maximize --jobs 1 --report r.html").code == 0
    page = Path("r.html").read_text(encoding="utf-8")
    assert "--maximize" in page and "lpt ranks first" in page and 'id="schedules"' in page
