"""The state of an episode as a person should see it, in shapes that any page can draw."""

from collections.abc import Sequence
from typing import Literal, NamedTuple


class Mark(NamedTuple):
    """A point on a scene's map.

    Attributes:
        x: How far to the right it is, in any unit that the scene keeps to.
        y: How far up it is.
        label: The text beside it.
        kind: Decides its shape and colour.
        task: The task, agent or resource that it stands for. A click on the mark finds the candidates that name it.
    """

    x: float
    y: float
    label: str
    kind: Literal["agent", "task", "done", "base", "place", "alert"]
    task: str = ""


class Trail(NamedTuple):
    """A line on a scene's map, such as a route.

    Attributes:
        points: The x and y of each point along it.
        owner: Whose it is. The trails of one owner share a colour.
        dashed: Whether it is drawn dashed, as for a way not yet travelled.
    """

    points: tuple[tuple[float, float], ...]
    owner: str
    dashed: bool = False


class Board(NamedTuple):
    """A table of text in a scene.

    Attributes:
        title: The heading above it.
        columns: The heading of each column.
        rows: The cells of each row. A row whose first cell names a candidate's task, agent or resource is tinted
            while that candidate is marked.
    """

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


class Scene(NamedTuple):
    """What `play` shows beside the candidates. Like features, it holds only what the decider could know.

    Attributes:
        marks: The points on the map.
        trails: The lines on the map.
        boards: The tables below the map.
        question: The open decision, in the decider's own words.
        choices: Each candidate, in the decider's own words.
        wait: What waiting means here, such as "Close this route". Give it where waiting is a real choice even when
            there is only one candidate, since `play` otherwise takes a lone candidate without asking.
        progress: How far the episode has come, where a count of the tasks begun would not say it.
    """

    marks: tuple[Mark, ...] = ()
    trails: tuple[Trail, ...] = ()
    boards: tuple[Board, ...] = ()
    question: str = ""
    choices: tuple[str, ...] = ()
    wait: str = ""
    progress: str = ""


class Detail(NamedTuple):
    """A column that tells a player about each candidate, in the user's own terms.

    Attributes:
        heading: The column's heading.
        texts: What it says of each candidate.
        keys: The numbers to sort it by, if its texts would not sort properly. None sorts last.
        alerts: For each candidate, whether the text is a warning.
        meaning: An explanation of the column, if its heading needs one.
    """

    heading: str
    texts: Sequence[str]
    keys: Sequence[float | None] = ()
    alerts: Sequence[bool] = ()
    meaning: str = ""
