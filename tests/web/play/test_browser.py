"""Playing in headless Chromium, against a real server."""

import csv
import re
from urllib.parse import urlsplit

import pytest

import simsched
from simsched.domains.vrptw import Agent, Routing, Task, WaitConstraint
from tests.release.pins import STORED_2
from tests.web.serving import finish, fits, next_turn, press, served, visit

SMALL = {
    "vrptw": {"tasks": 6},
    "jobshop": {"jobs": 3, "machines": 3},
    "asmd": {"missiles": 2, "spacing": 0},
    "labor": {"days": 0.08, "warm_up_days": 0.5},
}
SCRIPT, FORMULA = "<script>alert(1)</script>", "=1+1"


def names(page, which="tr"):
    return page.locator(f"#candidates tbody {which} .words > span").all_text_contents()


def awkward_problem(folder):
    tasks = (Task(SCRIPT, x=3, y=4, duration=60), Task(FORMULA, x=8, y=1, duration=20), Task("c", x=3, y=4, duration=5))
    problem = Routing(agents=(Agent("<img src=x>"),), tasks=tasks, waits=(WaitConstraint(SCRIPT, "c", 0),))
    simsched.save(problem, folder / "names.json")
    return folder / "names.json"


@pytest.mark.parametrize("domain", SMALL)
def test_play_undo_reload_restart_take_advice_and_train(domain, page, tmp_path):
    teaching = simsched.record(simsched.generate(domain, 3, seed=9, **SMALL[domain]), "expert")
    simsched.save(simsched.train(teaching, "pairwise-tree", tune=False), tmp_path / "m.json")
    command = [domain, "--out", "d.csv", "--advisor", "m.json", "--player", "tester"]
    command += [f"--set={key}={value}" for key, value in SMALL[domain].items()]
    out = tmp_path / "d.csv"
    with served(tmp_path, *command) as url:
        visit(page, url)
        assert page.locator("#scene table").count()
        with next_turn(page):
            page.locator("#candidates .open button").first.click()
        after_one, shown = out.read_bytes(), page.inner_text("body")
        press(page, "w")
        assert out.read_bytes() != after_one
        press(page, "u")
        assert (out.read_bytes(), page.inner_text("body")) == (after_one, shown)
        visit(page, url)
        assert page.inner_text("body") == shown
    page.keyboard.press("w")
    page.wait_for_selector("#notice:has-text('does not answer')")
    with served(tmp_path, *command, port=urlsplit(url).port):
        page.wait_for_selector("#notice", state="hidden")  # the open tab finds the server by itself
        assert (out.read_bytes(), page.inner_text("body")) == (after_one, shown)
        page.set_viewport_size({"width": 380, "height": 800})
        assert "confidence" in page.inner_text("#advised")
        press(page, "a")
        assert fits(page)
        finish(page, "a")
        assert {"tester (you)", "expert", "random"} <= set(page.locator("#scores td").all_text_contents())
        assert "you accepted" in page.inner_text("#trial")
        page.click("#train")
        page.wait_for_selector("#scores td:text-is('your apprentice')")
        assert f"from {len(simsched.load_demonstrations(out))} decisions" in page.text_content("#explanation")
        assert fits(page)
        page.click("#watch")
        page.wait_for_selector("#question:has-text(': it ')")
        page.press("#step", "End")
        page.wait_for_selector("#decision", state="hidden")
        assert page.locator("#gantt .bar").count()


def test_a_trial_hides_which_advice_is_poor_until_both_games_are_over(page, tmp_path):
    teaching = simsched.record(simsched.generate("vrptw", 3, seed=9, tasks=5), "edd")
    simsched.save(simsched.train(teaching, "pairwise-tree", tune=False), tmp_path / "m.json")
    command = ["vrptw", "--set=tasks=5", "--out", "d.csv", "--advisor", "m.json", "--trial", "--player", "tester"]
    with served(tmp_path, *command) as url:
        visit(page, url)
        refusals = 0
        for game in (1, 2):
            while not page.is_visible("#ending"):
                assert "confidence" not in page.inner_text("#advice")
                refused = "That cannot be done now" in page.inner_text("#reason")
                press(page, "Enter" if refused else "a")
                refusals += refused
            assert ("low-quality" in page.inner_text("#trial")) == (game == 2)
            with next_turn(page):
                page.click("#next")
        assert refusals


def test_names_stay_text_and_a_blocked_task_says_why(page, tmp_path):
    with served(tmp_path, awkward_problem(tmp_path), "--out", "d.csv", "--player", "=<b>p") as url:
        visit(page, url)
        assert names(page) == [f"{task} by <img src=x>" for task in (SCRIPT, FORMULA, "c")]
        assert page.locator(".blocked small").all_text_contents()[1] == f"{SCRIPT} must be done first"
        assert FORMULA in page.locator("#map text").all_text_contents()
        page.locator("#map .task").nth(1).click()
        assert names(page, ".marked") == [f"{FORMULA} by <img src=x>"]
        page.keyboard.press("ArrowUp")
        finish(page)
        assert {SCRIPT, FORMULA} <= set(page.locator("#gantt .label").all_text_contents())
        assert "=<b>p (you)" in page.inner_text("#scores")
        assert page.locator("body script, body img, body b").count() == 0
    assert not any(cell.startswith("=") for row in csv.reader((tmp_path / "d.csv").open()) for cell in row)
    assert f"{FORMULA} by <img src=x>" in simsched.load_demonstrations(tmp_path / "d.csv").candidates


def test_hundreds_of_candidates_sort_filter_and_take_one_click(page, tmp_path):
    (problem,) = simsched.generate("vrptw", tasks=300)
    with served(tmp_path, "vrptw", "--set=tasks=300", "--out", "d.csv") as url:
        visit(page, url)
        assert len(names(page)) < 100
        for _ in range(2):
            page.click("#candidates th button:text-is('service')")
        longest = max(task.duration for task in problem.tasks)
        assert names(page)[0].split()[0] in {task.name for task in problem.tasks if task.duration == longest}
        page.keyboard.press("/")
        page.keyboard.type("t299")
        assert {name.split()[0] for name in names(page)} == {"T299"}
        page.fill("#filter", "")
        page.check("#only-feasible")
        with next_turn(page):
            page.locator("#candidates .open button").first.dblclick(delay=150)
        press(page, "u")
        assert page.is_disabled("#undo")  # so the double click was one decision
        page.uncheck("#only-feasible")
        page.keyboard.press("ArrowDown")
        wanted = names(page, ".marked")[0]
        press(page, "Enter")
        assert page.inner_text("#status").endswith(wanted)


def test_the_labor_floor_words_its_choices_and_folds_its_features(page, tmp_path):
    with served(tmp_path, "labor", "--set=warm_up_days=0.5", "--set=load=2", "--out", "d.csv") as url:
        visit(page, url)
        while "who goes where" not in page.inner_text("#question"):
            press(page, "Enter")
        assert all(re.match(r"P\d+ \(.+\) (goes to|in) .+ (with|to|by) ", words) for words in names(page))
        assert {"membranes", "notes"} <= set(page.locator("#boards th").all_text_contents())
        assert not re.search("nurse load|labor beds short", page.inner_text("body"))
        page.check("#features")
        page.wait_for_selector("#candidates th:has-text('nurse load')")
        assert "labor beds short" in page.inner_text("#context")
        page.uncheck("#features")
        page.set_viewport_size({"width": 1280, "height": 800})
        assert page.locator("#boards .scroll").evaluate_all(
            "all => all.every(box => box.scrollWidth <= box.clientWidth)"
        )


def test_a_workbook_is_played_in_the_planners_words_and_survives_a_restart(page, tmp_path):
    command = (STORED_2 / "workbook.xlsx", "--objective", "weighted_tardiness")
    with served(tmp_path, *command) as url:
        visit(page, url)
        for _ in range(3):
            press(page, "Enter")
        assert page.locator("#candidates th").all_text_contents()[:3] == ["candidate", "customer", "due"]
        assert page.locator("#gantt line.now").count() == 1
        assert not re.search(r"[a-z]_[a-z]|W1\d\d-\d|(until|at) [\d.]+\b(?!-)", page.inner_text("main"))
        page.click("#stop")
        page.wait_for_selector("#scores td:text-is('158.5 h')")  # the planner's own plan
        assert "Tue 2026-03-03" in page.inner_text("#late")
        page.click("#train")
        page.wait_for_selector("#watch")
    page.click("#watch")
    page.wait_for_selector("#notice:has-text('does not answer')")
    with served(tmp_path, *command, port=urlsplit(url).port):
        page.wait_for_selector("#notice", state="hidden")
        with next_turn(page):
            page.click("#next")
        assert "game 2" in page.inner_text("#title")
