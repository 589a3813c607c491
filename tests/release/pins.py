"""What release 0.1.0 gave, and how to hold later code to it.

A pin is never changed or removed. To add one, write its test and run it alone with SIMSCHED_PIN=1, which stores the
pins that are missing and leaves the others. The tests here use only the public interface.
"""

import json
import math
import os
from pathlib import Path

import msgspec

PINNED = Path(__file__).parent / "pinned"
FORMATS = Path(__file__).parents[1] / "formats"
STORED = FORMATS / "0.1.0"

# The settings of small problems, and a plain rule, for each domain.
SMALL = {
    "asmd": {"missiles": 3},
    "jobshop": {"jobs": 4, "machines": 3, "flexibility": 2, "duration_spread": 0.2, "due_factor": 1.5, "setup": 5},
    "labor": {"days": 1, "warm_up_days": 1, "load": 0.3, "nurses": 5, "rooms": 10},
    "vrptw": {"tasks": 6},
}
RULES = {"asmd": "greedy", "jobshop": "mwkr", "labor": "fifo", "vrptw": "edd"}


def plain(value):
    return json.loads(msgspec.json.encode(value, enc_hook=lambda array: array.tolist()))


def pins(group):
    path = PINNED / f"{group}.json"
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else {}


def pin(group, name, found):
    known = pins(group)
    if name not in known and os.environ.get("SIMSCHED_PIN"):
        known[name] = plain(found)
        lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(known[key])}" for key in sorted(known))
        (PINNED / f"{group}.json").write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")
    return known[name]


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
    require_none(losses(pin(group, name, found), plain(found), name, tolerance))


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
