"""The small file beside the demonstrations from which games resume."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from simsched.core.errors import located
from simsched.data.documents import document_text, parse_document, shaped
from simsched.tables.files.text import read_text
from simsched.tables.writing import write_atomically

FORMAT_VERSION = 2  # version 1 lacks `releases`, `skips_forced` and `ended`, whose defaults give its games

Count = Annotated[int, msgspec.Meta(ge=0)]
Ending = Literal["", "stopped", "gave up"]


class Move(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One answer to a decision. With neither `chosen` nor `awaited` it is a plain wait.

    Attributes:
        chosen: The index of the candidate that was taken.
        awaited: The index of the blocked candidate that the player waited for.
        name: That candidate's name, by which a replay notices if it has drifted.
        clicked: Whether the player gave it. Otherwise it was forced, or followed from an earlier click.
        advice: The quality of the advice that was on offer, if any.
        accepted: Whether the answer agreed with that advice.
        releases: The name of a candidate that the player stopped waiting for. Such a move answers no decision.
    """

    chosen: Count | None = None
    awaited: Count | None = None
    name: str = ""
    clicked: bool = False
    advice: Literal["", "high", "low", "infeasible"] = ""
    accepted: bool = False
    releases: str = ""


class Tally(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    accepted: Count = 0
    offered: Count = 0


class Record(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """One game."""

    episode: str  # its name in the demonstrations
    player: str
    series: str  # a digest of the first problem and seed; games of one player and series follow each other
    number: Count  # within the series
    trial: Literal["", "high", "low"] = ""
    turn: Count = 0  # goes up with every click, undo included
    decisions: Count = 0
    objective: float | None = None  # once the game is over
    advice: dict[str, Tally] = {}  # by quality
    accepted_blocked: bool = False  # whether the player has just accepted advice that cannot be carried out
    skips_forced: bool = False  # whether a lone candidate is taken without a click
    ended: Ending = ""  # how the player cut the game short, if they did
    moves: list[Move] = []


class _Journal(msgspec.Struct, forbid_unknown_fields=True):
    games: list[Record]


def journal_path(demonstrations: Path) -> Path:
    return demonstrations.with_name(f"{demonstrations.name}.play.json")


def load_journal(path: Path) -> list[Record]:
    if not path.exists():
        return []
    with located(path):
        return shaped(parse_document(read_text(path), "play", FORMAT_VERSION), _Journal).games


def save_journal(games: list[Record], path: Path) -> None:
    write_atomically(path, document_text("play", FORMAT_VERSION, {"games": msgspec.to_builtins(games)}))
