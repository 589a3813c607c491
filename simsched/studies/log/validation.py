"""How near a simulation of the later part of a log comes to the flow times that it had."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from simsched.logs.metrics import periods_of
from simsched.studies.comparison.statistics import RISK, mean_and_interval

Interval = tuple[float, float] | None
_RESAMPLES = 400


@dataclass(frozen=True)
class Match:
    mean_flow_time: float
    p90_flow_time: float
    error: float  # of the mean: simulated less recorded
    error_interval: Interval
    relative_error: float
    distance: float  # Wasserstein's, between the two distributions; never below the size of `error`
    distance_interval: Interval
    relative_distance: float


@dataclass(frozen=True)
class Validation:
    since: float  # the cases that arrive from then on are the test
    flow_times: dict[str, np.ndarray]  # of each of those, under `recorded` and each policy
    matches: dict[str, Match]

    @property
    def recorded(self) -> np.ndarray:
        return self.flow_times["recorded"]

    @property
    def periods(self) -> int:
        return len(periods_of(len(self.recorded)))

    def to_dict(self) -> dict[str, Any]:
        real = {"mean_flow_time": float(self.recorded.mean()), "p90_flow_time": float(np.quantile(self.recorded, 0.9))}
        about = {"since": self.since, "cases": len(self.recorded), "periods": self.periods, "recorded": real}
        return about | {policy: asdict(match) for policy, match in self.matches.items()}


def validation(since: float, recorded: np.ndarray, simulated: dict[str, np.ndarray]) -> Validation:
    matches = {policy: _match(recorded, flow) for policy, flow in simulated.items()}
    return Validation(since, {"recorded": recorded} | simulated, matches)


def interval_of_mean(values: np.ndarray) -> Interval:
    """For a value of each case, in order of arrival."""
    mean, interval = mean_and_interval([float(values[period].mean()) for period in periods_of(len(values))])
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
    """By drawing whole periods again."""
    if not (periods := periods_of(len(flow))):
        return None
    draws = np.random.default_rng(0).integers(len(periods), size=(_RESAMPLES, len(periods)))
    samples = (np.concatenate([periods[period] for period in draw]) for draw in draws)
    low, high = np.quantile([distance(flow[cases], recorded[cases]) for cases in samples], [RISK / 2, 1 - RISK / 2])
    return min(float(low), distance(flow, recorded)), max(float(high), distance(flow, recorded))
