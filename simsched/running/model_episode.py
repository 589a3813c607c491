"""An episode of a user's own model, which also knows what happened in each queue."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING

from simsched.core.errors import SimschedError, quoted, unknown
from simsched.tables.html_summary import html_summary
from simsched.tables.writing import PathLike

from .episodes import Episode
from .queues import history
from .queues.ledger import Usage, by_label
from .queues.tables import history_frame, requests_frame, save_frame, waits_frame

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

__all__ = ["ModelEpisode", "save_frame", "save_requests"]

_PICTURES = ("gantt", "queues", "warm-up")
_LEAST_FOR_A_WARM_UP = 500  # requests; a shorter run is seldom meant to reach a steady state


@dataclass(frozen=True, repr=False)
class ModelEpisode(Episode):
    """An episode of your own SimPy model. It has all that any episode has, and the following.

    Attributes:
        queues: The record of each queue, from which the tables and plots are made.
        warm_up: The time from which the queues are measured, or None for the whole run.
    """

    queues: Sequence[Usage] = ()
    warm_up: float | None = None

    @property
    def notes(self) -> list[str]:
        """What a reader should know of these figures, such as a deadlock or a queue that grows without bound."""
        return self.verdict.caveat.splitlines()

    @cached_property
    def requests(self) -> "pandas.DataFrame":
        """A row for each request, those of the warm-up included.

        The columns are `queue`, `item`, `requested`, `start`, `end`, `outcome`, `wait` and the request's features.
        `outcome` is "served", "reneged", "preempted" or "waiting". `simsched.save(episode.requests, "log.csv")`
        writes the rows as an event log.
        """
        return requests_frame(self.queues)

    @cached_property
    def history(self) -> "pandas.DataFrame":
        """A row for each change in each queue: `queue`, `time`, and from then on `waiting`, `in_use` and `capacity`."""
        return history_frame(self.queues)

    @cached_property
    def suggested_warm_up(self) -> float | None:
        """The warm-up by the MSER rule, or None if the queues do not settle in the first half of the run."""
        return history.suggested_warm_up(self.queues)

    def waits(self, by: str | Sequence[str] = "queue", within: float | None = None) -> "pandas.DataFrame":
        """Summarises the waits after the warm-up: their number, mean, percentiles and maximum.

        Args:
            by: The feature, or features, whose values make the rows. `queue` is one of them.
            within: A target for the wait. It adds a column with the share of requests served in that time.

        Example:
            episode.waits(by=["queue", "urgency"], within=15)
        """
        if within is not None and not (isinstance(within, Real) and within >= 0):
            raise SimschedError(f"the target is {quoted(within)}. Give a time of 0 or more.")
        since = -math.inf if self.warm_up is None else self.warm_up
        closed = max((queue.closed for queue in self.queues), default=0)
        return waits_frame(self.requests, [by] if isinstance(by, str) else list(by) or ["queue"], within, since, closed)

    def plot(self, ax: "Axes | None" = None, by: str = "agent", kind: str = "gantt") -> "Axes":
        """Draws the episode.

        Args:
            ax: The axes to draw on. By default a new figure is made.
            by: For a Gantt chart, what makes its rows: "agent", "resource" or "job".
            kind: "gantt"; "queues" for each queue's length, use and capacity over time; or "warm-up" for the number
                that wait, with the suggested warm-up.
        """
        from simsched.plots import queues as plots

        if kind not in _PICTURES:
            raise unknown("picture", kind, _PICTURES)
        if kind == "gantt":
            return super().plot(ax, by, kind)
        if not self.queues:
            raise SimschedError("the model has no queue to draw. Use simsched.Resource or another drop-in in it.")
        if kind == "warm-up":
            edges, means = history.batch_means(self.queues)
            return plots.draw_warm_up(self.title, edges, means, self.suggested_warm_up, self.warm_up, ax)
        edges = plots.edges_between(*history.span_of(self.queues))
        panels = {}
        for label, group in by_label(self.queues).items():
            places = history.capacity(group).means(edges) if any(map(history.is_limited, group)) else None
            waiting, busy = history.queue_length(group).means(edges), history.in_use(group).means(edges)
            panels[label] = plots.Panel(waiting, busy, places)
        return plots.draw_queues(self.title, edges, panels, self.warm_up, ax)

    def to_dict(self) -> dict[str, object]:
        """Returns the episode as `--json` prints it."""
        more = {"warm_up": self.warm_up, "suggested_warm_up": self.suggested_warm_up, "notes": self.notes}
        return super().to_dict() | more

    def _remarks(self) -> list[str]:
        if self.warm_up is not None:
            return [f"The queues are measured from time {self.warm_up:g}.", *self.notes]
        if sum(len(queue.outcome) for queue in self.queues) >= _LEAST_FOR_A_WARM_UP and self.suggested_warm_up:
            return [f"For long-run figures, the MSER rule suggests --warm-up {self.suggested_warm_up:g}.", *self.notes]
        return self.notes

    def __str__(self) -> str:
        return "\n".join([super().__str__(), *self._remarks()])

    def _repr_html_(self) -> str:
        unfinished = self._unfinished_text() if self.unfinished else ""
        return html_summary(self.title, [("measure", "value"), *self.metrics.items()], unfinished, *self._remarks())


def save_requests(episode: Episode, path: PathLike) -> None:
    """Writes the requests of an episode of a user's own model as an event log."""
    if not isinstance(episode, ModelEpisode):
        raise SimschedError("only a model of your own has requests to write. For a problem's schedule, use --out.")
    save_frame(episode.requests, path)
