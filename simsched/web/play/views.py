"""What the page shows of one moment of an episode."""

import math
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from simsched.core.decision import Action, Decision
from simsched.core.scene import Board, Scene
from simsched.core.schedule import Schedule
from simsched.core.simulation import PlansAhead
from simsched.data.demonstrations.dataset import is_text
from simsched.web.timeline import drawn

from .cursor import Cursor, Hold

View: TypeAlias = dict[str, object]  # sent to the page as JSON

_YES_OR_NO = "1 if "  # how the meaning of such a feature begins


def moment(cursor: Cursor) -> View:
    """Returns the open decision with its scene and chart, or only the chart if the episode is over."""
    if (decision := cursor.decision) is None:
        return ending(cursor.result, cursor.problem)
    simulation, scene, holds = cursor.simulation, cursor.scene(), cursor.holds()
    schedule = simulation.schedule()
    cut = math.inf if isinstance(simulation, PlansAhead) and simulation.plans_ahead else float(decision.time)
    return {
        "decision": _decision(cursor, decision, schedule),
        "scene": _scene(scene, holds) if scene != Scene() else None,
        **drawn(schedule, cursor.problem, cut),
        "now": cut if cut < math.inf else None,
        "holds": [{"words": hold.words, "since": cursor.terms.time(hold.since)} for hold in holds.values()],
        "progress": _progress(cursor, schedule),
    }


def ending(schedule: Schedule, problem: object) -> View:
    """Returns the moment after the last decision."""
    return {"decision": None, "scene": None, **drawn(schedule, problem), "now": None, "holds": [], "progress": None}


def _progress(cursor: Cursor, schedule: Schedule) -> View | None:
    if words := cursor.scene().progress:
        return {"words": words, "share": None}
    if not (count := len(cursor.tasks)):
        return None
    begun = len(cursor.tasks.intersection(entry.task for entry in schedule))
    return {
        "words": f"{begun:,} of {count:,} planned",
        "share": begun / count,
    }


def _decision(cursor: Cursor, decision: Decision, schedule: Schedule) -> View:
    meanings, details = cursor.domain.feature_meanings, cursor.domain.details
    actions, terms = list(decision.actions), cursor.terms_now()
    agents = {action.agent for action in actions}
    return {
        "time": float(decision.time),
        "date": terms.time(decision.time) if terms.clock else "",
        "when": terms.time(decision.time) if terms.clock or terms.days else f"Time {terms.time(decision.time)}",
        "decider": agents.pop() if len(agents) == 1 else "",
        "question": cursor.scene().question,
        "wait": cursor.scene().wait or "Wait",
        "last_chance": decision.must_act,
        "candidates": [
            {
                "name": action.name,
                "words": terms.action(action),
                "parts": (terms.task(action.task), action.agent, action.resource),
                "obstacle": None if feasible else cursor.offer.obstacle(index),
            }
            for index, (action, feasible) in enumerate(zip(actions, decision.feasible))
        ],
        "details": [one._asdict() for one in details(cursor.problem, decision, schedule)] if details else [],
        "features": [_feature(name, meanings.get(name, ""), decision.column(name)) for name in decision.features],
        "context": [_feature(name, meanings.get(name, ""), decision.column(name)[:1]) for name in decision.context],
    }


def _feature(name: str, meaning: str, column: np.ndarray) -> View:
    values: list[str | float | None]
    if is_text(column):
        values = [str(value) or None for value in column.tolist()]
    elif column.dtype == bool or meaning.startswith(_YES_OR_NO):
        values = [None if math.isnan(value) else bool(value) for value in column.tolist()]
        meaning = meaning.replace(_YES_OR_NO, "yes if ", 1)
    else:
        values = [value if math.isfinite(value) else None for value in column.tolist()]
    return {"name": name.replace("_", " "), "meaning": meaning, "values": values}


def _scene(scene: Scene, holds: Mapping[Action, Hold]) -> View:
    waiting = {action.agent: f"waiting for {hold.words}" for action, hold in holds.items() if action.agent}
    return {
        "marks": [mark._asdict() | {"x": float(mark.x), "y": float(mark.y)} for mark in scene.marks],
        "trails": [trail._asdict() | {"points": np.array(trail.points, float).tolist()} for trail in scene.trails],
        "boards": [board._asdict() | {"rows": _rows(board, waiting)} for board in scene.boards],
    }


def _rows(board: Board, waiting: Mapping[str, str]) -> list[list[str]]:
    """The simulation takes an agent that the player holds back to be free, so its column "now" is put right here."""
    rows = [list(map(str, row)) for row in board.rows]
    for row in rows if "now" in board.columns else ():
        if row[0] in waiting:
            row[board.columns.index("now")] = waiting[row[0]]
    return rows
