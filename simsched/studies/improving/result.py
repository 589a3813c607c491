"""What a search came to, judged on episodes that it never saw."""

import textwrap
from dataclasses import dataclass, field
from typing import Any

from simsched.learning.model.file import Model
from simsched.tables.html_summary import html_summary
from simsched.tables.numbers import format_number

_WIDTH = 110  # characters in a printed line


@dataclass(frozen=True, repr=False)
class Improvement:
    """What a search for a better policy came to.

    Attributes:
        model: What the search found if that is clearly better, and otherwise the start. The verdict names the two
            exceptions: a trade-off of objective for feasibility, and a search that was interrupted.
        start: The label of the policy that the search started from.
        objective: The name of what was improved.
        before: The start's mean objective on the held-out episodes, or None if no episode was feasible under both.
        after: The mean objective of what the search found, on the same episodes.
        interval: The paired 95% interval of `after` less `before`. It allows for skew.
        improved: Whether the gain is clear.
        verdict: The finding in words.
        held_out: The number of episodes that it was judged on.
        infeasible: How many of those were infeasible, under "before" and "after".
        episodes: The number of episodes that the search simulated.
        generations: The number of generations that it finished.
        compiled: Whether it ran in a compiled copy of the simulation.
        seconds: The time that it all took.
        changes: Sentences on how the picks differ from the start's.
        notes: What a reader should know before trusting the figures.
        interrupted: Whether Ctrl-C ended the search.
    """

    model: Model
    start: str
    objective: str
    before: float | None
    after: float | None
    interval: tuple[float, float] | None
    improved: bool
    verdict: str
    held_out: int
    infeasible: dict[str, int]
    episodes: int
    generations: int
    compiled: bool
    seconds: float
    changes: list[str]
    notes: list[str] = field(default_factory=list)
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Returns every field but the model, as `--json` prints them."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def _rows(self) -> list[tuple[str, str]]:
        def shown(value: float | None) -> str:
            return "not known" if value is None else format_number(value, 5)

        rows = [(f"before ({self.start})", shown(self.before)), ("after", shown(self.after))]
        if self.interval and self.before is not None and self.after is not None:
            share = f" ({(self.after - self.before) / abs(self.before):+.1%})" if self.before else ""
            span = " to ".join(map(shown, self.interval))
            rows.append(("change", f"{shown(self.after - self.before)}{share}; 95% interval {span}"))
        if any(self.infeasible.values()):
            rows.append(
                ("infeasible", "{before} before, {after} after; left out of the means".format(**self.infeasible))
            )
        return rows

    def _effort(self) -> str:
        how = "a compiled copy of the simulation" if self.compiled else "SimPy"
        return f"{self.generations:,} generations and {self.episodes:,} episodes in {how}; {self.seconds:.0f} s in all."

    def __repr__(self) -> str:
        width = max(len(label) for label, _ in self._rows())
        rows = [f"  {label:<{width}}  {value}" for label, value in self._rows()]
        told = [textwrap.fill(line, _WIDTH, subsequent_indent="  ") for line in [*self.changes, *self.notes]]
        return "\n".join([textwrap.fill(self.verdict, _WIDTH), self.objective, *rows, *told, self._effort()])

    def _repr_html_(self) -> str:
        return html_summary(
            self.verdict, [("", self.objective), *self._rows()], *self.changes, *self.notes, self._effort()
        )
