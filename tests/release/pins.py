"""What each release gave, and how to hold later code to it.

A pin is never changed or removed. To pin a release, add it to RELEASES, write tests for what it added, and run them
on that release's code with SIMSCHED_PIN set to its version. That stores whatever differs from the earlier releases'
pins. The tests here use only the public interface.
"""

import json
import math
import os
import shutil
from pathlib import Path

import msgspec

import simsched

RELEASES = ("0.1.0", "0.2.0")
PINNED = Path(__file__).parent / "pinned"
FORMATS = Path(__file__).parents[1] / "formats"
STORED = FORMATS / "0.1.0"
STORED_2 = FORMATS / "0.2.0"

# The settings of small problems, and a plain rule, for each domain.
SMALL = {
    "asmd": {"missiles": 3},
    "jobshop": {"jobs": 4, "machines": 3, "flexibility": 2, "duration_spread": 0.2, "due_factor": 1.5, "setup": 5},
    "labor": {"days": 1, "warm_up_days": 1, "load": 0.3, "nurses": 5, "rooms": 10},
    "vrptw": {"tasks": 6},
}
BY_FEATURE = ("importance", "features")  # their keys are data
RULES = {"asmd": "greedy", "jobshop": "mwkr", "labor": "fifo", "vrptw": "edd"}


def plain(value):
    return json.loads(msgspec.json.encode(value, enc_hook=lambda array: array.tolist()))


def pins(group, name, found):
    """What each release gave under this name, oldest first. While a release is being pinned, stores `found` for it."""
    files = {release: PINNED / release / f"{group}.json" for release in RELEASES}
    known = {release: json.loads(path.read_text("utf-8")) if path.exists() else {} for release, path in files.items()}
    pinned = [values[name] for values in known.values() if name in values]
    release = os.environ.get("SIMSCHED_PIN")
    if release and name not in known[release] and plain(found) not in pinned:
        assert simsched.__version__ == release, "pins are made with the release's own code"
        values = known[release] | {name: plain(found)}
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(values[key])}" for key in sorted(values))
        files[release].write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
        pinned.append(plain(found))
    assert pinned, f"no release has a pin for {name!r} in {group}"
    return pinned


def losses(old, new, where="", tolerance=1e-9):
    """How `new` differs from `old`, other than by having more keys."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from (
                losses(value, new[key], f"{where}.{key}", tolerance) if key in new else [f"{where}.{key} is gone"]
            )
    elif isinstance(old, list) and isinstance(new, list):
        if len(old) != len(new):
            yield f"{where} had {len(old)} items, and has {len(new)}"
        for place, pair in enumerate(zip(old, new)):
            yield from losses(*pair, f"{where}[{place}]", tolerance)
    elif old != new and not _close(old, new, tolerance):
        yield f"{where} was {old!r}, and is {new!r}"


def _close(old, new, tolerance):
    numbers = all(isinstance(value, int | float) for value in (old, new))
    return numbers and math.isclose(old, new, rel_tol=tolerance, abs_tol=tolerance)


def require_none(faults):
    faults = list(faults)
    assert not faults, "\n".join([f"{len(faults)} change(s) since the release:", *faults[:20]])


def holds(group, name, found, tolerance=1e-9):
    for old in pins(group, name, found):
        require_none(losses(old, plain(found), name, tolerance))


def keys(value, path=""):
    """The path to every key, with [] for the items of a list."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key not in BY_FEATURE:
                yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


def keeps_its_keys(name, document):
    found = sorted(set(keys(document)))
    require_none(f"{key} is gone" for old in pins("json-keys", name, found) for key in old if key not in found)


def copy_stored(folder):
    """Puts both releases' files in a folder. The user's own models are stored as text, so that no tool edits them."""
    for stored in (STORED, STORED_2):
        shutil.copytree(stored, folder, dirs_exist_ok=True)
    for path in folder.glob("*.py.txt"):
        path.rename(path.with_suffix(""))


def outcome(episode, entries=True):
    found = {
        "objective": episode.objective,
        "metrics": dict(episode.metrics),
        "violations": [[violation.kind, violation.task] for violation in episode.violations],
        "unfinished": episode.unfinished,
    }
    rows = [
        [e.task, e.job, e.agent, e.resource, e.start, e.end, e.deadline, [phase[:3] for phase in e.phases]]
        for e in episode.schedule
    ]
    return found | {"entries": rows} if entries else found


def chosen(demonstrations):
    """The decision and the candidate of each action."""
    frame = demonstrations.to_frame()
    return frame[frame.chosen == 1][["decision", "candidate"]].astype(str).to_numpy().tolist()
