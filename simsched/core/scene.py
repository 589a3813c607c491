"""The state of an episode as a person should see it, in terms that any page can draw."""

from typing import Literal, NamedTuple


class Mark(NamedTuple):
    x: float
    y: float
    label: str
    kind: Literal["agent", "task", "done", "base", "place", "alert"]
    task: str = ""  # the task, agent or resource of an action that it stands for


class Trail(NamedTuple):
    points: tuple[tuple[float, float], ...]
    owner: str  # trails of one owner share a colour
    dashed: bool = False


class Board(NamedTuple):
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Scene(NamedTuple):
    """Like features, it shows only what the decider could know."""

    marks: tuple[Mark, ...] = ()
    trails: tuple[Trail, ...] = ()
    boards: tuple[Board, ...] = ()
    # The open decision in the decider's own words. Where they are given, the features go behind a fold.
    question: str = ""
    choices: tuple[str, ...] = ()
