"""How close a forecast of the later part of a log comes to the flow times that its cases really had."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from simsched.logs.metrics import periods_of
from simsched.studies.comparison.statistics import RISK, estimate

Interval = tuple[float, float] | None
_RESAMPLES = 400  # enough for the ends of an interval to about a tenth of its width


@dataclass(frozen=True)
class Match:
    """One policy's forecast against the log. Times are in hours, or in the log's own unit.

    Attributes:
        mean_flow_time: The forecast mean.
        p90_flow_time: The forecast time that one case in ten exceeds.
        error: The forecast mean less the recorded one.
        error_interval: A 95% interval for `error`, or None if there are too few cases.
        relative_error: `error` as a share of the recorded mean.
        distance: The Wasserstein distance between the two distributions. It is never below the size of `error`.
        distance_interval: A 95% interval for `distance`, or None.
        relative_distance: `distance` as a share of the recorded mean.
    """

    mean_flow_time: float
    p90_flow_time: float
    error: float
    error_interval: Interval
    relative_error: float
    distance: float
    distance_interval: Interval
    relative_distance: float


@dataclass(frozen=True)
class Validation:
    """The test of the simulation, as a forecast of the log's later cases.

    Attributes:
        since: The cases that arrive from this time on are forecast.
        flow_times: Each of those cases' flow time, under "recorded" and under each policy.
        matches: How close "apprentice", "fifo" and the control "random" come to the log.
    """

    since: float
    flow_times: dict[str, np.ndarray]
    matches: dict[str, Match]

    @property
    def recorded(self) -> np.ndarray:
        """The real flow time of each later case."""
        return self.flow_times["recorded"]

    @property
    def periods(self) -> int:
        """How many consecutive groups of cases the intervals come from."""
        return len(periods_of(len(self.recorded)))

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values, as in the JSON of `study`."""
        real = {"mean_flow_time": float(self.recorded.mean()), "p90_flow_time": float(np.quantile(self.recorded, 0.9))}
        about = {"since": self.since, "cases": len(self.recorded), "periods": self.periods, "recorded": real}
        return about | {policy: asdict(match) for policy, match in self.matches.items()}


def validation(since: float, recorded: np.ndarray, simulated: dict[str, np.ndarray]) -> Validation:
    matches = {policy: _match(recorded, flow) for policy, flow in simulated.items()}
    return Validation(since, {"recorded": recorded} | simulated, matches)


def interval_of_mean(values: np.ndarray) -> Interval:
    """A 95% interval for the mean of a value of each case, in order of arrival. It comes from the means of periods."""
    mean, interval, _ = estimate([float(values[period].mean()) for period in periods_of(len(values))])
    if mean is None or interval is None:
        return None
    return float(values.mean() + interval[0] - mean), float(values.mean() + interval[1] - mean)


def distance(one: np.ndarray, other: np.ndarray) -> float:
    """The mean gap between equally many values, when each is set against the other's of the same rank."""
    return float(np.abs(np.sort(one) - np.sort(other)).mean())


def _match(recorded: np.ndarray, flow: np.ndarray) -> Match:
    error, apart, scale = float((flow - recorded).mean()), distance(flow, recorded), float(recorded.mean()) or 1.0
    about_the_mean = error, interval_of_mean(flow - recorded), error / scale
    about_the_spread = apart, _interval_of_distance(recorded, flow), apart / scale
    return Match(float(flow.mean()), float(np.quantile(flow, 0.9)), *about_the_mean, *about_the_spread)


def _interval_of_distance(recorded: np.ndarray, flow: np.ndarray) -> Interval:
    """A bootstrap interval, which resamples whole periods because cases in one queue are not independent."""
    if not (periods := periods_of(len(flow))):
        return None
    draws = np.random.default_rng(0).integers(len(periods), size=(_RESAMPLES, len(periods)))
    samples = (np.concatenate([periods[period] for period in draw]) for draw in draws)
    low, high = np.quantile([distance(flow[cases], recorded[cases]) for cases in samples], [RISK / 2, 1 - RISK / 2])
    return min(float(low), distance(flow, recorded)), max(float(high), distance(flow, recorded))
