"""The main job, with no input, told as one story: on the screen, and on a page."""

import re
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from simsched.core import registry
from simsched.data.demonstrations.dataset import Demonstrations
from simsched.learning.evaluation import Evaluation
from simsched.learning.explaining.explanation import Explanation
from simsched.running.episodes import Episode
from simsched.running.policies import named_policy
from simsched.solving.result import Optimization
from simsched.studies.comparison.result import Findings
from simsched.studies.comparison.standings import Summary
from simsched.tables.writing import PathLike
from simsched.web.story.page import Block, Items, Link, Picture, Section, Table, Text, write_story

from .comparing import compare
from .drawing import gantt
from .files import check_outputs, generate, save
from .learning import evaluate, explain, train
from .recording import record
from .running import run
from .solving import optimize

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DOMAIN, _EXPERT, _NOISY, _APPRENTICE, _RULES = (
    "vrptw",
    "expert",
    "noisy expert",
    "apprentice",
    ("edd", "nearest", "random"),
)
_WATCHED, _NOISE, _TESTED = 15, 0.2, 30  # The paper too learns from 15 demonstrations with 20% noise.
_LARGE, _SOLVER_SECONDS = {"tasks": 60, "agents": 4}, 4  # large enough that the cold solver struggles
_WIDTH = 100  # of the text on the screen

_PROBLEM = (
    "Two agents travel around 20 tasks. Each task has a deadline and needs a shared resource, and some must wait for "
    "others. The aim is to finish everything early (the makespan) without missing a deadline."
)
_TEACHER = (
    "A mock expert keeps trips short when agents are slow, takes the tasks that share a resource when resources are "
    "scarce, and otherwise goes by deadline."
)


class _Story(NamedTuple):
    """What the demo has found."""

    shown: Demonstrations
    explanation: Explanation
    evaluation: Evaluation
    comparison: Findings
    episodes: Sequence[Episode]  # of the expert, the noisy expert and the apprentice, on one problem
    head_start: str


def demo(
    out: PathLike = "simsched-demo", seed: int = 0, jobs: int = 0, say: Callable[[str], None] = print
) -> dict[str, object]:
    """Watches a noisy mock expert, learns its policy, and gives a solver a head start with it.

    Args:
        out: The folder for the page `report.html`, the model, the demonstrations and the pictures.
        seed: The seed of the problems and of the noise.
        jobs: How many processes to use, or 0 for one on each core.
        say: Is given each part of the story as soon as it is known.

    Returns:
        What `--json` prints: the comparison, with `evaluation`, `solver` and `files`.
    """
    folder = Path(out)
    page, details = folder / "report.html", folder / "comparison.html"
    check_outputs([], others=[folder / "model.json", page, details])
    problems = generate(_DOMAIN, _WATCHED + _TESTED, seed)
    watched, fresh = problems[:_WATCHED], problems[_WATCHED:]
    shown = record(watched, _EXPERT, _NOISE, seed, jobs=jobs)
    say(_part("1. What the expert does", f"{_TEACHER} {_watching(shown)}"))

    model = train(shown)
    explanation = explain(model)
    say(_part("2. What was learned, from its choices alone", *(f"- {rule}" for rule in _rules(explanation))))

    evaluation = evaluate(model, record(fresh, _EXPERT, jobs=jobs))
    three = [named_policy(_EXPERT), named_policy(f"noisy:{_NOISE}", _NOISY), named_policy(model, _APPRENTICE)]
    comparison = compare(fresh, [*three, *_RULES], seed, jobs=jobs, report=details, command="simsched demo")
    say(_part("3. How close the apprentice comes", f"{_agreement(evaluation)} {_closeness(comparison)}"))

    (large,) = generate(_DOMAIN, 1, seed, **_LARGE)
    # With no local search, the seed is all that differs.
    cold = optimize(large, None, _SOLVER_SECONDS, cold=True, local_search=False, jobs=jobs)
    seeded = optimize(large, model, _SOLVER_SECONDS, local_search=False, jobs=jobs)
    say(_part("4. What a solver gains from it", head_start := _head_start(cold, seeded)))

    episodes = [run(fresh[0], policy, seed) for policy in three]
    pictures = {
        "gantt.png": gantt(*episodes),
        "routes.png": episodes[-1].plot(kind="map"),
        "comparison.png": comparison.plot(),
        "importance.png": explanation.plot(),
    }
    files = {"demonstrations.csv": shown, "model.json": model, "problem.json": fresh[0], "schedule.csv": episodes[-1]}
    for name, thing in (files | pictures).items():
        save(thing, folder / name)
    _write_page(page, _Story(shown, explanation, evaluation, comparison, episodes, head_start), pictures, details.name)
    say(_part(f"5. Open {page}", "It tells this story with charts, and sets three plain rules beside it."))
    return comparison.to_dict() | {
        "evaluation": evaluation.to_dict(),
        "solver": {"cold": cold.to_dict(), "seeded": seeded.to_dict()},
        "files": [*(str(folder / name) for name in files | pictures), str(details), str(page)],
    }


def _write_page(path: Path, story: _Story, pictures: "dict[str, Axes]", details: str) -> None:
    def picture(name: str, caption: str) -> Picture:
        return Picture(name, caption, pictures[f"{name}.png"])

    summary, rates = story.comparison.summary, story.evaluation
    three = [row for name in (_EXPERT, _NOISY, _APPRENTICE) for row in summary if row.policy == name]
    rules = _rules(story.explanation)
    agreement = [
        ["On the clean expert's decisions in new problems", ""],
        ["the apprentice makes the same pick", f"{rates.sensitivity:.1%}"],
        ["it waits when the expert waits", f"{rates.specificity:.1%}"],
    ]
    parts: dict[str, list[Block]] = {
        "The problem": [Text(_PROBLEM), picture("routes", "One problem, with the apprentice's routes.")],
        "What was shown": [
            Text(f"{_TEACHER} It is a program, not a person. {_watching(story.shown)}"),
            Text(
                "The learner sees only the candidates of each decision and what was picked. It is not told the rules."
            ),
        ],
        "What was learned": [Items(rules), Text(_glossary(rules), "small"), Table("", agreement)],
        "Expert, noisy expert and apprentice": [
            Text(f"All three run the same {_TESTED} new problems. {_closeness(story.comparison)}"),
            Table("", _standings(three)),
            picture("gantt", f"The first of the new problems, {story.episodes[0].problem.name}."),
        ],
        "A head start for the solver": [Text(story.head_start)],
        "Beside plain rules": [
            Text(f"An apprentice copies its teacher, who need not be the best policy. {story.comparison.verdict}"),
            Table("", _standings(summary, ranked=True), left=2),
            Link("The whole comparison, with paired tests and every episode", details),
        ],
    }
    title = f"An apprentice learns {rates.sensitivity:.0%} of an expert's picks from {_WATCHED} noisy demonstrations"
    sections = [Section(f"part-{number}", *part) for number, part in enumerate(parts.items(), 1)]
    write_story(path, title, [Text("simsched demo", "command")], sections)


def _standings(rows: Sequence[Summary], ranked: bool = False) -> list[list[str]]:
    table = [["rank", "policy", "mean makespan", "95% interval", "problems with a missed deadline", "picks refused"]]
    for row in rows:
        interval = " to ".join(f"{end:.1f}" for end in row.interval or ())
        missed = f"{row.with_violations} of {row.episodes}"
        table.append([str(row.rank), row.policy, f"{row.mean:.1f}", interval, missed, str(row.refusals or "")])
    columns = slice(0 if ranked else 1, None if any(row.refusals for row in rows) else -1)
    return [cells[columns] for cells in table]


def _part(title: str, *paragraphs: str) -> str:
    indent = " " * (5 if paragraphs[0].startswith("- ") else 3)
    filled = (textwrap.fill(text, _WIDTH, initial_indent="   ", subsequent_indent=indent) for text in paragraphs)
    return "\n".join([title, *filled])


def _watching(shown: Demonstrations) -> str:
    return (
        f"We watch a noisy copy of it, which picks at random {_NOISE:.0%} of the time, for {len(shown):,} decisions on "
        f"{_WATCHED} routing problems."
    )


def _rules(explanation: Explanation) -> list[str]:
    return [f"{f'When {rule.when}' if rule.when else 'Always'}: {rule.then}." for rule in explanation.styles[0].rules]


def _glossary(rules: Sequence[str]) -> str:
    meanings, words = (
        registry.domain_named(_DOMAIN).feature_meanings,
        dict.fromkeys(re.findall(r"\w+", " ".join(rules))),
    )
    return " ".join(f"{word}: {meanings[word]}." for word in words if word in meanings)


def _agreement(evaluation: Evaluation) -> str:
    return f"On {_TESTED} new problems it makes {evaluation.sensitivity:.0%} of the expert's picks."


def _closeness(comparison: Findings) -> str:
    by_name = {row.policy: row for row in comparison.summary}
    own, expert, noisy = (by_name[name] for name in (_APPRENTICE, _EXPERT, _NOISY))
    return (
        f"Left to itself, the apprentice finishes at {own.mean:.1f} on average, the expert at {expert.mean:.1f} and "
        f"the noisy expert at {noisy.mean:.1f}. They miss a deadline in {own.with_violations}, "
        f"{expert.with_violations} and {noisy.with_violations} of the problems."
    )


def _head_start(cold: Optimization, seeded: Optimization) -> str:
    def outcome(result: Optimization) -> str:
        return "finds no feasible schedule" if not result.improvements else f"finishes at {result.objective:g}"

    return (
        f"Given {_SOLVER_SECONDS} s for {_LARGE['tasks']} tasks, CP-SAT alone {outcome(cold)}. "
        f"Started from the apprentice's schedule, it {outcome(seeded)}."
    )
