"""What the page shows of one moment of an episode."""

import math
from typing import Any

import numpy as np

from simsched.core.decision import Decision
from simsched.core.scene import Scene
from simsched.data.demonstrations.dataset import is_text
from simsched.web.timeline import drawn

from .cursor import Cursor

_YES_OR_NO = "1 if "  # how the meaning of such a feature begins


def moment(cursor: Cursor) -> dict[str, Any]:
    if (decision := cursor.decision) is None:
        return {"decision": None, "scene": None, **drawn(cursor.result, cursor.problem), "now": None}
    simulation = cursor.simulation
    now = math.inf if getattr(simulation, "plans_ahead", False) else float(decision.time)
    scene = cursor.scene()
    return {
        "decision": _decision(cursor, decision, scene or Scene()),
        "scene": scene and _scene(scene),
        **drawn(simulation.schedule(), cursor.problem, now),
        "now": now if now < math.inf else None,
    }


def _decision(cursor: Cursor, decision: Decision, scene: Scene) -> dict[str, Any]:
    meanings = cursor.domain.feature_meanings
    actions = list(decision.actions)
    agents = {action.agent for action in actions}
    return {
        "time": float(decision.time),
        "date": clock.text(decision.time) if (clock := cursor.domain.clock(cursor.problem)) else "",
        "decider": agents.pop() if len(agents) == 1 else "",
        "question": scene.question,
        "last_chance": decision.must_act,
        "candidates": [
            {
                "name": action.name,
                "words": scene.choices[index] if scene.choices else cursor.shown(action).name,
                "parts": cursor.shown(action)[:3],
                "obstacle": None if feasible else cursor.offer.obstacle(index),
            }
            for index, (action, feasible) in enumerate(zip(actions, decision.feasible))
        ],
        "features": [_feature(name, meanings.get(name, ""), decision.column(name)) for name in decision.features],
        "context": [_feature(name, meanings.get(name, ""), decision.column(name)[:1]) for name in decision.context],
    }


def _feature(name: str, meaning: str, column: np.ndarray) -> dict[str, Any]:
    values: list[Any]
    if is_text(column):
        values = [str(value) or None for value in column.tolist()]
    elif column.dtype == bool or meaning.startswith(_YES_OR_NO):
        values = [None if math.isnan(value) else bool(value) for value in column.tolist()]
        meaning = meaning.replace(_YES_OR_NO, "yes if ", 1)
    else:
        values = [value if math.isfinite(value) else None for value in column.tolist()]
    return {"name": name.replace("_", " "), "meaning": meaning, "values": values}


def _scene(scene: Scene) -> dict[str, Any]:
    return {
        "marks": [mark._asdict() | {"x": float(mark.x), "y": float(mark.y)} for mark in scene.marks],
        "trails": [trail._asdict() | {"points": np.array(trail.points, float).tolist()} for trail in scene.trails],
        "boards": [board._asdict() | {"rows": [list(map(str, row)) for row in board.rows]} for board in scene.boards],
    }
