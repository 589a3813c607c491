"""`simsched demo`: the main job, with no input."""

from pathlib import Path
from typing import Annotated

from typer import Option

from .options import AsJson, Jobs, Seed
from .output import show_either, tell, working

_DOMAIN, _TEACHER, _RIVALS = "vrptw", "expert", ("edd", "nearest", "random")
_WATCHED, _NOISE, _TESTED = 15, 0.1, 30


def demo(
    out: Annotated[Path, Option("--out", help="The folder to write to.")] = Path("simsched-demo"),
    seed: Seed = 0,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Record a mock expert, learn its policy, compare it with others and draw the result."""
    from simsched import api

    api.check_outputs([], other=out / "model.json")
    say = tell if as_json else print
    problems = api.generate(_DOMAIN, _WATCHED + _TESTED, seed)
    watched, fresh = problems[:_WATCHED], problems[_WATCHED:]
    say(f"1. Recording a mock expert on {_WATCHED} routing problems. {_NOISE:.0%} of its decisions are noise.")
    demos = api.record(watched, _TEACHER, _NOISE, seed, jobs=jobs)
    say(f"\n2. Learning from its {len(demos):,} decisions.\n")
    with working("training"):
        model = api.train(demos)
    explanation = api.explain(model)
    say(str(explanation))
    evaluation = api.evaluate(model, api.record(fresh, _TEACHER, jobs=jobs))
    say(f"\n3. On {_TESTED} new problems the apprentice makes {evaluation.sensitivity:.0%} of the expert's picks.")
    say("   Running on its own, against the expert and three plain rules:\n")
    comparison = api.compare(fresh, [model, _TEACHER, *_RIVALS], seed, jobs=jobs)
    say(str(comparison))
    episodes = [api.run(fresh[0], policy, seed) for policy in (_TEACHER, model)]
    files = {
        "demonstrations.csv": demos,
        "model.json": model,
        "problem.json": fresh[0],
        "schedule.csv": episodes[1],
        "gantt.png": api.gantt(*episodes),
        "routes.png": episodes[1].plot(kind="map"),
        "comparison.png": comparison.plot(),
        "importance.png": explanation.plot(),
    }
    for name, thing in files.items():
        api.save(thing, out / name)
    document = comparison.to_dict() | {"evaluation": evaluation.to_dict(), "files": [str(out / f) for f in files]}
    show_either(f"\n4. Wrote to {out}: {', '.join(files)}", document, as_json)
