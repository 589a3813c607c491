"""The interface of each release may grow, but nothing in it may be removed, renamed, reordered or newly required."""

import importlib
import inspect
from importlib.metadata import distribution

import pytest
import simpy
from typer.main import get_command

import simsched
from simsched.cli.main import app
from tests.release.pins import (
    SMALL,
    STORED,
    STORED_2,
    copy_stored,
    holds,
    keeps_its_keys,
    losses,
    pins,
    plain,
    require_none,
)

pytestmark = pytest.mark.filterwarnings("ignore::simsched.SimschedWarning")

# From docs/api.md, and what the other pages and the example plug-in import.
IMPORTS = {
    "simsched": "Decision Resource SimschedError SimschedWarning Wait advise check compare dagger environment evaluate "
    "explain gantt generate infer_style load load_all load_demonstrations load_model optimize reading recommend record "
    "run save shadow split train why FilterStore PreemptiveResource PriorityResource Store example improve study",
    "simsched.core.calendar": "Calendar",
    "simsched.adapters.environment": "SchedulingEnv",
    "simsched.core.decision": "Action",
    "simsched.core.domain": "Domain Offer Simulation",
    "simsched.core.randomness": "world_rng",
    "simsched.core.scene": "Scene Mark Trail Board",
    "simsched.core.schedule": "Entry Phase Verdict Violation one_entry_each",
    "simsched.domains.asmd": "Level Decoy Threat Location Missile",
    "simsched.domains.jobshop": "Shop Job Operation Setup",
    "simsched.domains.labor": "Floor",
    "simsched.domains.vrptw": "Routing Agent Task Resource WaitConstraint RelativeDeadline",
}
PATHS = {f"{module}:{name}" for module, names in IMPORTS.items() for name in names.split()}
RESULTS = {
    "episode": "objective metrics violations unfinished schedule problem seed plot animate to_frame to_dict",
    "comparison": "results summary pairs plot to_frame to_dict",
    "optimisation": "objective bound gap status stopped_by seconds trace schedule plot to_dict",
    "demonstrations": "__len__ episode_count to_frame",
    "model": "features like save",
    "evaluation": "decisions top1 top3 sensitivity specificity chance best_single_feature with_choice anomalies "
    "to_dict",
    "explanation": "styles shared leanings plot to_dict",
    "advice": "score rank probability advice to_frame",
}
RESULTS_2 = {
    "comparison": "verdict notes",
    "sweep": "scenarios verdict plot to_frame to_dict",
    "optimisation": "engine",
    "study": "model evaluation validation what_ifs summary pairs to_dict",
    "resource": "name metrics demonstrations request release count capacity queue users",
    "store": "name metrics demonstrations put get items capacity",
}
COMMANDS = "demo list generate run check gantt record train dagger evaluate explain advise shadow compare optimize play"
COMMANDS += " example improve study"
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def parameters(function):
    found = []
    for one in inspect.signature(function).parameters.values():
        about = {"name": one.name, "kind": one.kind.name}
        if one.default is not one.empty:
            computed = callable(one.default) or repr(one.default) == "<factory>"
            about["default"] = "<computed>" if computed else plain(one.default)
        found.append(about)
    return found


def parameter_losses(old, new, where):
    now = {one["name"]: one for one in new}
    for place, one in enumerate(old):
        name, kind = one["name"], one["kind"]
        if name not in now:
            yield f"{where}({name}) is gone"
            continue
        yield from losses(one, now[name], f"{where}({name})")
        if kind in POSITIONAL and new.index(now[name]) != place:
            yield f"{where}({name}) has moved"
    before = [one["name"] for one in old]
    takes_any_number = any(one["kind"] == "VAR_POSITIONAL" for one in old)
    for name, one in now.items():
        if name not in before and "default" not in one and not one["kind"].startswith("VAR_"):
            yield f"{where}({name}) is newly required"
        elif name not in before and takes_any_number and one["kind"] in POSITIONAL:
            yield f"{where}({name}) takes an argument that went elsewhere"


def members(thing, names):
    """The parameters of each method, and None for each field or property."""
    found = {name: getattr(thing, name) for name in names if hasattr(thing, name)}
    return {name: parameters(one) if inspect.isroutine(one) and callable(one) else None for name, one in found.items()}


def described(thing):
    if not inspect.isclass(thing):
        return {"()": parameters(thing)}
    own = [base for base in thing.__mro__ if base.__module__.startswith("simsched")]
    found = members(thing, sorted({name for base in own for name in vars(base) if not name.startswith("_")}))
    if issubclass(thing, BaseException) or getattr(thing, "_is_protocol", False):
        return found
    return {"()": parameters(thing)} | found


def member_losses(old, new, where):
    for name, before in old.items():
        if name not in new:
            yield f"{where}.{name} is gone"
        elif (before is None) != (new[name] is None):
            yield f"{where}.{name} has changed between a method and a field"
        elif before is not None:
            yield from parameter_losses(before, new[name], where if name == "()" else f"{where}.{name}")


@pytest.mark.parametrize("path", sorted(PATHS))
def test_signatures(path):
    module, name = path.split(":")
    found = described(getattr(importlib.import_module(module), name))
    assert module != "simsched" or name in simsched.__all__
    for old in pins("signatures", path, found):
        require_none(member_losses(old, found, path))


@pytest.mark.parametrize(
    ("later", "allowed"),
    [
        (lambda a, b=1, e=0, *, c=2, d=3: None, True),
        (lambda a=0, b=1, *, c=2, **more: None, True),
        (lambda a, b=1, *, d=3, c=2: None, True),
        (lambda b=1, a=0, *, c=2: None, False),
        (lambda a, b=1: None, False),
        (lambda z, b=1, *, c=2: None, False),
        (lambda a, e=0, b=1, *, c=2: None, False),
        (lambda a, b, *, c=2: None, False),
        (lambda a, b=5, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
        (lambda a, b=1, *, c=2, d: None, False),
    ],
)
def test_only_additions_pass(later, allowed):
    faults = list(parameter_losses(parameters(lambda a, b=1, *, c=2: None), parameters(later), "f"))
    assert (not faults) == allowed


def test_results():
    problem, model = STORED / "problem-jobshop.json", simsched.load_model(STORED / "apprentice-jobshop.json")
    demos = simsched.load_demonstrations(STORED / "demonstrations-jobshop.csv")
    results = {
        "episode": simsched.run(problem, "spt"),
        "comparison": simsched.compare(problem, ["spt", "mwkr"]),
        "optimisation": simsched.optimize(STORED / "problem-asmd.json", "expert", jobs=1),
        "demonstrations": demos,
        "model": model,
        "evaluation": simsched.evaluate(model, demos),
        "explanation": simsched.explain(model),
        "advice": simsched.advise(model, demos),
        "sweep": simsched.compare(
            "jobshop", ["spt", "lpt"], episodes=2, settings={"machines": 2}, vary={"jobs": [2, 3]}
        ),
        "study": simsched.study(STORED_2 / "orders-log.csv"),
        "resource": simsched.Resource(simpy.Environment(), record=True),
        "store": simsched.Store(simpy.Environment(), record=True),
    }
    for name, result in results.items():
        wanted = f"{RESULTS.get(name, '')} {RESULTS_2.get(name, '')}".split()
        found = members(result, wanted)
        assert list(found) == wanted
        for old in pins("results", name, found):
            require_none(member_losses(old, found, name))


def test_entry_points():
    found = {}
    for point in distribution("simsched").entry_points:
        found.setdefault(point.group, {})[point.name] = point.load() is not None
    holds("names", "entry points", found)


def test_gymnasium_ids():
    importlib.import_module("simsched.adapters.environment")
    registry = importlib.import_module("gymnasium").registry
    holds("names", "gymnasium", {name: True for name in registry if name.startswith("simsched/")})


@pytest.mark.parametrize("domain", [*SMALL, "log"])
def test_listed_names(domain, cli):
    listed = cli("list --json", domain).json
    about = listed["domains"][domain]
    assert importlib.import_module(f"simsched.domains.{domain}").DOMAIN.feature_meanings == about["features"]
    names = {key: about[key] for key in ("features", "pictures", "solvers")}
    names |= {key: listed[key] for key in ("policies", "learners")}
    found = {key: dict.fromkeys(values, True) for key, values in names.items()}
    holds("names", domain, found | {"settings": {name: one["default"] for name, one in about["settings"].items()}})


def usage(command):
    arguments, flags = [], {}
    for one in command.params:
        about = {"values": one.nargs, "required": one.required}
        if not one.required:
            about["default"] = str(one.default) if hasattr(one.default, "parts") else one.default
        if one.param_type_name == "argument":
            arguments.append(about)
            continue
        about |= {"values": 0 if one.is_flag else one.nargs, "repeats": one.multiple}
        flags |= dict.fromkeys(one.opts, about) | dict.fromkeys(one.secondary_opts, about | {"negates": True})
    return {"arguments": arguments, "flags": flags}


@pytest.mark.parametrize("name", ["simsched", *COMMANDS.split()])
def test_flags_and_arguments(name):
    top = get_command(app)
    new = plain(usage(top if name == "simsched" else top.commands[name]))
    for old in pins("commands", name, new):
        require_same_usage(old, new, name)


def require_same_usage(old, new, name):
    count = len(old["arguments"])
    added = [*new["arguments"][count:], *(about for flag, about in new["flags"].items() if flag not in old["flags"])]
    assert not any(about["required"] for about in added)
    for about in (*old["arguments"], *old["flags"].values()):
        if about["required"]:  # it may become optional
            del about["required"]
    require_none(losses(old, new | {"arguments": new["arguments"][:count]}, name))


JSON_COMMANDS = {
    "demo": "demo --jobs 1",
    "list": "list",
    "generate": "generate vrptw --episodes 1 --out new",
    **{f"run {domain}": f"run problem-{domain}.json --policy expert" for domain in SMALL},
    "check": "check problem-jobshop.json schedule-jobshop.csv --seed 3",
    "check faults": "check jobshop schedule-jobshop.csv",
    "gantt": "gantt schedule-jobshop.csv --out g.svg",
    "record": "record problem-vrptw.json --policy expert --out d.csv",
    "record schedules": "record problem-vrptw.json --schedules schedule-vrptw.csv --out d.csv",
    "record log": "record --log log.csv --out d.csv",
    "train": "train demonstrations-jobshop.csv --learner rules --out m.json",
    "train holdout": "train demonstrations-jobshop.csv play-jobshop.csv --learner rules --holdout 0.3",
    "dagger": "dagger problem-jobshop.json --policy spt --rounds 1 --learner rules --jobs 1 --out m.json",
    "evaluate": "evaluate apprentice-jobshop.json demonstrations-jobshop.csv",
    "explain": "explain apprentice-jobshop.json",
    "explain styles": "explain model-styles.json",
    "explain decision": "explain model-rules.json queue.csv --decision 0",
    "advise": "advise model-rules.json queue.csv",
    "shadow": "shadow problem-jobshop.json --advisor apprentice-jobshop.json --policy expert",
    "compare": "compare problem-jobshop.json --policy spt --policy mwkr --episodes 3 --jobs 1",
    "optimize": "optimize problem-asmd.json --policy expert --jobs 1",
    "example": "example stops --out new",
    "study": "study orders-log.csv --out study --jobs 1",
    "run workbook": "run workbook.xlsx --policy edd --objective weighted_tardiness",
    "run stops": "run stops.xlsx --policy nearest",
    "run log": "run orders-log.csv --policy fifo",
    "run own model": "run ward.py:ward --policy doctor=priority,lab=spt",
    "check own plan": "check workbook.xlsx",
    "compare own model": "compare ward.py:ward --policy fifo --policy spt --episodes 3 --jobs 1",
    "compare vary": "compare ward.py:ward --policy fifo --policy spt --vary patients=5,9 --episodes 3 --jobs 1",
    "compare precision": "compare ward.py:ward --policy fifo --policy spt --precision 0.9 --episodes 12 --jobs 1",
    "explain improved": "explain model-improved.json",
}


@pytest.mark.parametrize("name", [pytest.param(n, marks=[pytest.mark.slow] * (n == "demo")) for n in JSON_COMMANDS])
def test_json_keys(name, cli, tmp_path):
    copy_stored(tmp_path)
    done = cli(JSON_COMMANDS[name], "--json")
    assert done.code == (name == "check faults"), done.err
    keeps_its_keys(name, done.json)
