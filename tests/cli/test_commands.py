import json
import subprocess
import sys
from pathlib import Path

import pytest

import simsched

RULE = """
def shortest(decision):
    print("thinking")
    return min(decision.feasible_candidates, key=lambda c: c["duration"], default=None)

def tired(decision):
    if len(decision.actions[0].task) > 1 and decision.actions[0].task.startswith("STOP"):
        raise KeyboardInterrupt
    return next(iter(decision.feasible_candidates), None)
"""
EMPTY_JOB = """{"format": "simsched-problem", "version": 1, "domain": "jobshop",
"machines": ["m"], "jobs": [{"name": "j", "operations": []}]}"""
UNKNOWN_TASK = """{"format": "simsched-problem", "version": 1, "domain": "vrptw",
"agents": [{"name": "a"}], "tasks": [{"name": "t", "duration": 1}], "waits": [{"first": "t", "then": "u"}]}"""


def test_the_demo_tells_its_story_on_one_screen_and_writes_model_and_charts(cli):
    outcome = cli("demo --out here")
    assert outcome.code == 0
    lines = outcome.out.splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 100
    assert [line[:2] for line in lines if line[0] != " "] == ["1.", "2.", "3.", "4.", "5."]
    page = Path(lines[-2].split()[-1]).read_text(encoding="utf-8")
    told = ["<h1>An apprentice learns 9", "least deadline first", ">noisy expert<", ">nearest<", "comparison.html"]
    assert sorted(told, key=page.index) == told
    assert all(Path("here", name).stat().st_size > 5000 for name in ("gantt.png", "routes.png", "comparison.png"))
    assert cli("check here/problem.json here/schedule.csv --json").json["unfinished"] == []
    assert cli("evaluate here/model.json here/demonstrations.csv --json").json["top1"] > 0.85


@pytest.mark.parametrize("domain", ["jobshop", "vrptw"])
def test_generated_files_and_their_schedules_come_back_the_same(cli, domain):
    (file,) = cli(f"generate {domain} --episodes 1 --seed 4 --out p --json").json["files"]
    assert simsched.load(file) == simsched.generate(domain, seed=4)[0]
    ran = cli(f"run {file} --policy expert --out s.csv --json").json
    checked = cli(f"check {file} s.csv --json").json
    assert all(ran[key] == checked[key] for key in ("objective", "metrics", "violations", "unfinished"))
    Path(file).write_text(Path(file).read_text() + "\n")
    cli(f"generate {domain} --episodes 1 --seed 4 --out p").refused("holds something else")


def test_check_exits_with_1_and_names_the_fault(cli):
    cli("run ta01 --policy spt --out s.csv")
    header, first, *rest = Path("s.csv").read_text().splitlines()
    Path("s.csv").write_text("\n".join([header, *rest]) + "\n")
    outcome = cli("check ta01 s.csv")
    assert outcome.code == 1
    assert f"Unfinished: {first.split(',')[0]}" in outcome.out


def test_output_is_byte_identical_at_any_number_of_jobs(tmp_path):
    (tmp_path / "mine.py").write_text(RULE)
    outputs = []
    for jobs in ("1", "2"):
        common = ["vrptw", "--episodes", "6", "--seed", "3", "--jobs", jobs]
        for command in (
            ["record", *common, "--policy", "expert", "--noise", "0.2", "--out", "d.csv"],
            ["compare", *common, "--policy", "random", "--policy", "mine.py:shortest", "--json"],
        ):
            done = subprocess.run(
                [sys.executable, "-m", "simsched", *command], cwd=tmp_path, capture_output=True, check=True
            )
        outputs.append((done.stdout, (tmp_path / "d.csv").read_bytes()))
    assert outputs[0] == outputs[1]
    assert json.loads(outputs[0][0])["results"][1]["policy"] == "mine.py:shortest"


def test_an_interrupted_recording_keeps_its_finished_episodes_and_the_older_file(cli):
    Path("mine.py").write_text(RULE)
    Path("last.csv").write_text("job,machine,duration\nSTOP,m,1\n")
    Path("d.csv").write_text("older")
    outcome = cli("record ta01 ta02 last.csv --policy mine.py:tired --jobs 1 --out d.csv")
    assert outcome.code != 0
    assert "2 finished episodes are in d.partial.csv" in outcome.err
    assert simsched.load_demonstrations("d.partial.csv").episode_count == 2
    assert Path("d.csv").read_text() == "older"


@pytest.mark.parametrize(
    ("content", "command", "words"),
    [
        ("3 2\n0 5 1 3\n1 4", "run f --policy spt", "f: line 3"),
        ("2 2\n0 5 1 3\n1 -4 0 2\n", "run f --policy spt", "line 3: the duration on machine 1 is -4"),
        ("1000000000 2\n0 5 1 3\n", "run f --policy spt", "the limit is"),
        (EMPTY_JOB, "run f --policy spt", "job j has no operations"),
        (UNKNOWN_TASK, "run f --policy spt", "unknown task 'u'"),
        ('{"format": "simsched-problem", "ver', "run f --policy spt", "cut short"),
        ("", "run ta01 --policy mwrk", "Did you mean 'mwkr'"),
        ("", "run ta99 --policy spt", "no such file, folder or built-in"),
        ("", "run vrptw --policy spt --set task=5", "Did you mean 'tasks'"),
        ("", "run vrptw --policy spt --set tasks=many", "setting tasks cannot be 'many'"),
        ("", "run ta01 --policy nowhere.py:f", "no such file"),
        ("", "run ta01 --policy json:loads", "the policy raised TypeError"),
        ("", "run ta01 --policy spt --gantt g.jpg", "PNG, SVG or PDF"),
        ("", "run ta01 --policy spt --draw map=m.png", "unknown jobshop picture"),
        ("1 1\n0 5\n", "run f --policy spt --out f", "would be overwritten"),
        ("", "record ta01 --policy spt --noise 20 --out d.csv", "from 0 to 1"),
        ("", "compare ta01 --policy spt --policy spt", "each only once"),
        ("decision,chosen,x\n1,1,1\n1,0,2\n", "train f --learner tree --out m.json", "unknown learner"),
        ("decision,chosen,x\n1,1,1\n1,0,2\n", "evaluate f f", "not a model file"),
    ],
)
def test_bad_input_gets_one_clear_error(cli, content, command, words):
    Path("f").write_text(content)
    cli(command).refused(words)


def test_list_shows_settings_policies_and_learners(cli):
    listed = cli("list --json").json
    assert listed["domains"]["vrptw"]["settings"]["tasks"]["default"] == 20
    assert all(listed["policies"][name] for name in ("mwkr", "random", "vrptw.expert", "solver"))
    assert "pairwise-tree" in cli("list vrptw").out
