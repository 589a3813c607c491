"""The same comparison under every combination of some settings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import TYPE_CHECKING, Any

import numpy as np

from simsched.core.errors import SimschedError, listing, quoted

from . import text
from .pairs import Pair, Scenario
from .result import Comparison, Findings
from .scenarios import ScenarioPair, scenario_pairs, scenario_rows, scenario_sentence
from .standings import Summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_SCENARIOS = 1_000
_MOST_NAMED = 4  # scenarios, or changes between them, in one verdict; more are only counted


def combinations_of(vary: Mapping[str, Iterable[object]], fixed: Iterable[str]) -> list[dict[str, object]]:
    """Returns every combination of the varied settings' values. `fixed` names the settings that are set."""
    if not isinstance(vary, Mapping):
        raise SimschedError(f"vary is {quoted(vary)}. Give the values of each setting, as in {{'load': [0.7, 0.9]}}.")
    levels = {}
    for name, values in vary.items():
        if name in fixed:
            raise SimschedError(f"the setting {name} is both set and varied. Keep one.")
        if isinstance(values, str) or not isinstance(values, Iterable):
            raise SimschedError(f"the setting {name} varies over {quoted(values)}. Give a list of values.")
        levels[name] = [value.item() if isinstance(value, np.generic) else value for value in values]
        if not levels[name] or any(isinstance(value, str) and not value for value in levels[name]):
            raise SimschedError(f"the setting {name} lacks a value. Give them as in {name}=1,2,3.")
        if len(set(map(str, levels[name]))) < len(levels[name]):
            raise SimschedError(f"the setting {name} varies over {listing(levels[name])}. Give each value once.")
    if (count := prod(map(len, levels.values()))) > MAX_SCENARIOS:
        raise SimschedError(f"the settings make {count:,} scenarios. Give at most {MAX_SCENARIOS:,}.")
    return [dict(zip(levels, values)) for values in product(*levels.values())]


@dataclass(frozen=True, repr=False)
class Sweep(Findings):
    """A comparison in each of several scenarios, and the differences between the scenarios.

    `results`, `summary` and `pairs` hold the rows of all the comparisons, each with its `scenario`.

    Attributes:
        objective: The name of what was compared.
        maximize: Whether a higher objective is better.
        scenarios: The comparison in each scenario.
    """

    objective: str
    maximize: bool
    scenarios: Sequence[Comparison]

    @property
    def notes(self) -> list[str]:  # type: ignore[override]
        """What a reader should know before trusting the verdict."""
        everywhere = [note for note in self.scenarios[0].notes if all(note in one.notes for one in self.scenarios)]
        own = ((one, note) for one in self.scenarios for note in one.notes if note not in everywhere)
        return [*everywhere, *(f"With {label(one)}: {note}" for one, note in own)]

    @property
    def results(self) -> list[dict[str, Any]]:
        """A row for each scenario, episode and policy."""
        return [row for one in self.scenarios for row in one.results]

    @property
    def summary(self) -> list[Summary]:
        """A row for each scenario and policy."""
        return [row for one in self.scenarios for row in one.summary]

    @property
    def pairs(self) -> list[Pair]:
        """A row for each scenario and pair of policies."""
        return [pair for one in self.scenarios for pair in one.pairs]

    @cached_property
    def scenario_pairs(self) -> list[ScenarioPair]:
        """For each policy, the paired difference between scenarios that differ in one setting."""
        return scenario_pairs(self.scenarios)

    @property
    def verdict(self) -> str:
        """Which policy is best in which scenarios or, with only one policy, what each change of a setting does."""
        return self._best_policies() if self.pairs else self._effects()

    def to_dict(self) -> dict[str, Any]:
        """Returns the findings as `--json` prints them."""
        return super().to_dict() | {"scenario_pairs": list(map(asdict, self.scenario_pairs))}

    def _effects(self) -> str:
        pairs, decimals = self.scenario_pairs, text.decimals_for(self.summary)
        if len(pairs) <= _MOST_NAMED:
            return "\n".join(scenario_sentence(self.objective, pair, decimals) for pair in pairs)
        return f"{sum(bool(pair.better) for pair in pairs)} of the {len(pairs)} changes make a clear difference."

    def _best_policies(self) -> str:
        where: dict[str | None, list[str]] = {}
        for one in self.scenarios:
            leader = one.summary[0].policy
            clear = all(pair.winner == leader for pair in one.pairs[: len(one.summary) - 1])
            where.setdefault(leader if clear else None, []).append(label(one))
        sentences = []
        for best, labels in where.items():
            scope = f"in {'every' if best else 'any'} scenario" if len(where) == 1 else f"with {'; '.join(labels)}"
            if len(where) > 1 and len(labels) > _MOST_NAMED:
                scope = f"in {len(labels)} of {len(self.scenarios)} scenarios"
            found = (
                f"There is {text.NO_CLEAR_DIFFERENCE} at the top" if best is None else f"{best} is best beyond chance"
            )
            sentences.append(f"{found} {scope}.")
        return " ".join(sentences)

    def tables(self) -> list[list[list[str]]]:
        """Returns the comparisons' tables, joined with the settings in front, and then that of the changes."""
        refusals = any(row.refusals for row in self.summary)
        names = list(self._levels(self.scenarios[0]))
        joined = [[[*names, *rows[0]]] for rows in self.scenarios[0]._tables(refusals)]
        for one in self.scenarios:
            for table, rows in zip(joined, one._tables(refusals)):
                table += [[*map(text.value_text, self._levels(one).values()), *row] for row in rows[1:]]
        changes = scenario_rows(self.scenario_pairs, text.decimals_for(self.summary))
        return [*joined, changes] if self.scenario_pairs else joined

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draws the objective against the first setting, with a panel for each combination of the others.

        Args:
            ax: The axes to draw on, if there is only one panel. By default a new figure is made.
        """
        from simsched.plots.sweep import Mark, draw_sweep

        setting, *others = self._levels(self.scenarios[0])
        panels: dict[str, dict[str, list[Mark]]] = {}
        for one in self.scenarios:
            levels = self._levels(one)
            title = text.scenario_text({name: levels[name] for name in others})
            lines = panels.setdefault(title, {policy: [] for policy in one.by_policy})
            for row in one.summary:
                faulty = bool(row.unfinished or row.with_violations)
                lines[row.policy].append(Mark(levels[setting], row.mean, row.interval, faulty))
        return draw_sweep(panels, setting, self.objective, self.maximize, ax)

    @staticmethod
    def _levels(one: Comparison) -> Scenario:
        return one.scenario or {}


def label(one: Comparison) -> str:
    """Returns a comparison's scenario as text, such as `nurses=3, load=0.9`."""
    return text.scenario_text(one.scenario or {})
