"""The census over time, and Gantt charts coloured by stage. They leave the warm-up out."""

from typing import TYPE_CHECKING

import numpy as np

from simsched.core.schedule import Entry, Schedule

from .parts import DAY, DESK, HOUR, STAGES, WAITING_ROOM, WARDS
from .problem import Floor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NO_NURSE = "no nurse"
_MOST_POINTS = 3_000  # at which the census is counted; more than a picture has pixels across
_HOURS_BETWEEN_TICKS = {0.5: 1, 1: 3, 2: 6, 4: 12}  # by the most days shown, which gives 8 to 12 ticks
_ROW = 0.86  # the share of a row's height that its bars fill
_MOST_DAYS_OUTLINED = 15  # beyond this, white outlines would hide the narrow bars
_LETTER_WIDTH, _LETTER_HEIGHT = 0.011, 0.014  # of a bar's label, as shares of the chart


def _care(floor: Floor, schedule: Schedule) -> list[Entry]:
    """Returns the rows of patients' care, cut to the time after the warm-up."""
    return [
        row._replace(start=max(row.start, floor.opens))
        for row in schedule
        if row.resource != DESK and row.end > floor.opens
    ]


def _without_technicians(floor: Floor, rows: list[Entry]) -> list[Entry]:
    technicians = {member.name for member in floor.staff if member.role == "scrub"}
    return [row for row in rows if row.agent not in technicians]


def _time_axis(floor: Floor, ax: "Axes") -> None:
    ax.set_xlim(floor.opens / DAY, floor.closes / DAY)
    ax.set_xlabel("days since the start of the warm-up")
    if floor.days <= max(_HOURS_BETWEEN_TICKS):
        every = HOUR * next(hours for days, hours in _HOURS_BETWEEN_TICKS.items() if floor.days <= days)
        ticks = [time for time in range(0, floor.closes + 1, every) if time >= floor.opens]
        labels = [f"{t % DAY // HOUR:02}:00" + ("" if t % DAY else f"\nday {t // DAY + 1}") for t in ticks]
        ax.set_xticks(np.array(ticks) / DAY, labels)
        ax.set_xlabel("time of day")


def draw_census(floor: Floor, schedule: Schedule, ax: "Axes") -> None:
    """Draws the number of patients in each ward over time."""
    from simsched.plots.style import ALERT, INK, PALETTE, place_legend

    rows = _without_technicians(floor, _care(floor, schedule))
    times = np.linspace(floor.opens, floor.closes - 1e-3, _MOST_POINTS)
    ward_of = {room.name: room.ward for room in floor.rooms}
    counts = []
    for place in (*WARDS, WAITING_ROOM):
        there = [row for row in rows if ward_of.get(row.resource, WAITING_ROOM) == place]
        came, went = np.sort([row.start for row in there]), np.sort([row.end for row in there])
        counts.append(came.searchsorted(times, "right") - went.searchsorted(times, "right"))
    colours = [*PALETTE[: len(WARDS)], ALERT]
    ax.stackplot(times / DAY, counts, labels=[*WARDS, WAITING_ROOM], colors=colours, step="post", linewidth=0)
    ax.collections[-1].set(hatch="////", facecolor="white", edgecolor=ALERT)
    ax.axhline(len(floor.rooms), color=INK, linestyle="--", linewidth=1, label="all beds")
    ax.set_ylabel("patients")
    ax.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    _time_axis(floor, ax)
    handles, labels = ax.get_legend_handles_labels()
    place_legend(ax, handles[::-1], labels[::-1])


def draw_rooms(floor: Floor, schedule: Schedule, ax: "Axes") -> None:
    """Draws who is in each room over the days."""
    rows = _without_technicians(floor, _care(floor, schedule))
    _draw_lanes(floor, rows, "resource", [WAITING_ROOM, *floor.room_named], ax)


def draw_nurses(floor: Floor, schedule: Schedule, ax: "Axes") -> None:
    """Draws each nurse's and technician's patients over the days."""
    rows = [row._replace(agent=row.agent or _NO_NURSE) for row in _care(floor, schedule)]
    names = [_NO_NURSE, *(member.name for member in floor.staff), *floor.on_call.nurses]
    _draw_lanes(floor, rows, "agent", names, ax)


def _draw_lanes(floor: Floor, rows: list[Entry], by: str, names: list[str], ax: "Axes") -> None:
    """Draws a row for each name. A row that has several patients at once is split into lanes."""
    from matplotlib.patches import Patch

    from simsched.plots.lanes import lay_out
    from simsched.plots.style import ALERT, PALETTE, ink_on, place_legend, shortened

    colours: dict[str, str] = dict(zip(STAGES, PALETTE))
    legend = {stage.replace("_", " "): Patch(color=colour) for stage, colour in colours.items()}
    for place, name in enumerate(names):
        layout = lay_out(_joined([row for row in rows if getattr(row, by) == name]), by)
        height = _ROW / max(1, layout.lane_count)
        for lane in range(layout.lane_count):
            bars, top = [row for row, own in layout.bars if own == lane], place - _ROW / 2 + lane * height
            faces = [colours.get(row.task.rpartition("-")[2], "white") for row in bars]
            spans = [(row.start / DAY, (row.end - row.start) / DAY) for row in bars]
            ax.broken_barh(
                spans,
                (top, height),
                facecolors=faces,
                edgecolors="white",
                linewidth=0.3 * (floor.days < _MOST_DAYS_OUTLINED),
            )
            for row, (start, width), face in zip(bars, spans, faces):
                if row.late:
                    ax.broken_barh([(start, width)], (top, height), facecolors="none", edgecolors=ALERT, zorder=3)
                    legend["missed deadline"] = Patch(facecolor="none", edgecolor=ALERT)
                if width > _LETTER_WIDTH * len(row.job) * floor.days and height / len(names) > _LETTER_HEIGHT:
                    middle = start + width / 2, top + height / 2
                    ax.text(*middle, row.job, ha="center", va="center_baseline", size=6, color=ink_on(face))
        ax.axhspan(place - 0.5, place + 0.5, color="#f1f1f1" if place % 2 else "white", linewidth=0, zorder=0)
    ax.set_yticks(range(len(names)), [shortened(name) for name in names])
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    _time_axis(floor, ax)
    place_legend(ax, list(legend.values()), list(legend))


def _joined(rows: list[Entry]) -> Schedule:
    """Joins the rows of one stage that follow each other without a break into one bar."""
    bars: list[Entry] = []
    for row in sorted(rows, key=lambda row: (row.task, row.start)):
        if bars and (bars[-1].task, bars[-1].end, bars[-1].deadline) == (row.task, row.start, row.deadline):
            bars[-1] = bars[-1]._replace(end=row.end)
        else:
            bars.append(row)
    return tuple(bars)
