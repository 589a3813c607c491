"""The small file beside the demonstrations from which games resume."""

from pathlib import Path
from typing import Annotated, Literal

import msgspec

from simsched.core.errors import located
from simsched.data.documents import document_text, parse_document, shaped
from simsched.tables.files.text import read_text
from simsched.tables.writing import write_atomically

FORMAT_VERSION = 1

Count = Annotated[int, msgspec.Meta(ge=0)]


class Move(msgspec.Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One answer. With neither index it is a plain wait."""

    chosen: Count | None = None
    awaited: Count | None = None
    name: str = ""  # of that candidate, so that a replay which has drifted is noticed
    clicked: bool = False  # else it followed from an earlier click, or nothing could start
    advice: Literal["", "high", "low", "infeasible"] = ""
    accepted: bool = False


class Tally(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    accepted: Count = 0
    offered: Count = 0


class Record(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    episode: str  # as in the demonstrations
    player: str
    series: str  # a digest of the first problem and seed; games of one player and series follow each other
    number: Count  # within the series
    trial: Literal["", "high", "low"] = ""
    turn: Count = 0  # goes up with every click, undo included
    decisions: Count = 0
    objective: float | None = None  # once the game is over
    advice: dict[str, Tally] = {}  # by quality
    accepted_blocked: bool = False  # advice on the open decision that could not be carried out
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
