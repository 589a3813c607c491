"""The main job, with no input, told as one story."""

import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

from simsched.learning.evaluation import Evaluation
from simsched.learning.explaining.explanation import Explanation
from simsched.solving.result import Optimization
from simsched.studies.comparison.result import Findings

from .comparing import compare
from .drawing import gantt
from .files import check_outputs, generate, save
from .learning import evaluate, explain, train
from .recording import record
from .running import run
from .solving import optimize

_DOMAIN, _TEACHER, _RIVALS = "vrptw", "expert", ("edd", "nearest", "random")
_WATCHED, _NOISE, _TESTED = 15, 0.1, 30
_LARGE, _SOLVER_SECONDS = {"tasks": 60, "agents": 4}, 4
_WIDTH = 100


def demo(out: Path, seed: int, jobs: int, say: Callable[[str], None]) -> dict[str, Any]:
    """`say` is given each part of the story as soon as it is known."""
    check_outputs([], other=out / "model.json")
    problems = generate(_DOMAIN, _WATCHED + _TESTED, seed)
    watched, fresh = problems[:_WATCHED], problems[_WATCHED:]
    demos = record(watched, _TEACHER, _NOISE, seed, jobs=jobs)
    say(_part("1. What the expert does", _teaching(len(demos))))

    model = train(demos)
    explanation = explain(model)
    say(_part("2. What was learned, from its choices alone", *_rules(explanation)))

    evaluation = evaluate(model, record(fresh, _TEACHER, jobs=jobs))
    page = out / "report.html"
    comparison = compare(fresh, [model, _TEACHER, *_RIVALS], seed, jobs=jobs, report=page, command="simsched demo")
    say(_part("3. How close the apprentice comes", _closeness(evaluation, comparison)))

    (large,) = generate(_DOMAIN, 1, seed, **_LARGE)
    # With no local search, the seed is all that differs.
    cold = optimize(large, None, _SOLVER_SECONDS, cold=True, local_search=False, jobs=jobs)
    seeded = optimize(large, model, _SOLVER_SECONDS, local_search=False, jobs=jobs)
    say(_part("4. What a solver gains from it", _head_start(cold, seeded)))

    episodes = [run(fresh[0], policy, seed) for policy in (_TEACHER, model)]
    files = {
        "demonstrations.csv": demos,
        "model.json": model,
        "problem.json": fresh[0],
        "schedule.csv": episodes[1],
        "gantt.png": gantt(*episodes),
        "routes.png": episodes[1].plot(kind="map"),
        "comparison.png": comparison.plot(),
        "importance.png": explanation.plot(),
    }
    for name, thing in files.items():
        save(thing, out / name)
    say(_part(f"5. Open {page}", "It sets the apprentice beside the expert and three plain rules, with charts."))
    return comparison.to_dict() | {
        "evaluation": evaluation.to_dict(),
        "solver": {"cold": cold.to_dict(), "seeded": seeded.to_dict()},
        "files": [*(str(out / name) for name in files), str(page)],
    }


def _part(title: str, *paragraphs: str) -> str:
    indent = " " * (5 if paragraphs[0].startswith("- ") else 3)
    filled = (textwrap.fill(text, _WIDTH, initial_indent="   ", subsequent_indent=indent) for text in paragraphs)
    return "\n".join([title, *filled])


def _teaching(decisions: int) -> str:
    return (
        "A mock dispatcher sends two agents round 20 tasks. With slow agents it keeps trips short, with scarce "
        "resources it takes the tasks that share one, and otherwise it goes by deadline. "
        f"We watch {decisions:,} decisions on {_WATCHED} problems, {_NOISE:.0%} of them made at random."
    )


def _rules(explanation: Explanation) -> list[str]:
    rules = explanation.styles[0].rules
    return [f"- {f'When {rule.when}' if rule.when else 'Always'}: {rule.then}." for rule in rules]


def _closeness(evaluation: Evaluation, comparison: Findings) -> str:
    means = {row.policy: row.mean for row in comparison.summary}
    frame = comparison.to_frame()
    late = (frame.violations > 0).groupby(frame.policy).sum()
    return (
        f"On {_TESTED} new problems it makes {evaluation.sensitivity:.0%} of the expert's picks. Left to itself, it "
        f"finishes at {means['apprentice']:.1f} on average and the expert at {means[_TEACHER]:.1f}. It misses a "
        f"deadline in {late['apprentice']} of the problems, and the expert in {late[_TEACHER]}."
    )


def _head_start(cold: Optimization, seeded: Optimization) -> str:
    def outcome(result: Optimization) -> str:
        return "finds no feasible schedule" if not result.improvements else f"finishes at {result.objective:g}"

    return (
        f"Given {_SOLVER_SECONDS} s for {_LARGE['tasks']} tasks, CP-SAT alone {outcome(cold)}. "
        f"Started from the apprentice's schedule, it {outcome(seeded)}."
    )
