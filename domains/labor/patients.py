"""A seed's patients. They are drawn before the episode, so no policy can change who comes or how long labor takes."""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from msgspec.structs import replace

from simsched.core.randomness import world_rng

from .parts import DAY, HOUR, Comorbidity, Kind, Length, Mix, Patient, StageName, Step
from .problem import Floor

_ARRIVALS, _PATIENT, _LENGTH = range(3)
_SLOT = 30  # procedures are booked on the half hour
_DECK = 400  # lengths are dealt from decks of this many quantiles
_QUANTILE = NormalDist().inv_cdf
_MOST_DEVIATIONS = 3.0  # gives each stage the paper's lower and upper bound
_INSIDE = 1e-9  # keeps a quantile off 0 and 1, where the normal distribution is infinite
# Assumed figures. All but the first only fill in a patient's chart or choose among the lengths.
_CESAREANS_BEFORE_ACTIVE = 0.25  # the share of urgent cesareans that are decided before active labor
_LAST_EARLIER_BIRTH, _MOST_PARITY = 0.55, 9  # parity above 0 is geometric with this chance
_NO_EARLIER_LOSS, _MOST_FURTHER_PREGNANCIES = 0.7, 6  # and so is gravida less parity
_WEEKS_AT_BIRTH, _WEEKS_AT_A_VISIT = (39, 1.5), (35, 4)  # mean and standard deviation
_FEWEST_WEEKS, _MOST_WEEKS = 22.0, 42.0
_ARRIVE_RUPTURED = 0.2  # the share of spontaneous labors
_LOG_CURVE = -0.7, 1.1  # the power in her dilation curve lies between about 0.5 and 3


def realise(floor: Floor, seed: int) -> Floor:
    """Returns the floor with this seed's patients written in, unless it lists its own."""
    if floor.patients is not None:
        return floor
    decks = {length: _minutes(length, world_rng(seed, _LENGTH, n)) for n, length in enumerate(floor.lengths)}
    patients = (
        _patient(floor, f"P{number}", *arrival, world_rng(seed, _PATIENT, number), decks)
        for number, arrival in enumerate(_arrivals(floor, seed), 1)
    )
    return replace(floor, patients=tuple(patients))


def _arrivals(floor: Floor, seed: int) -> Iterator[tuple[int, Kind, bool]]:
    """Yields each arrival's time, its kind, and whether she will give birth. They are Poisson, at hourly rates."""
    mix = floor.mix
    spontaneous = 1 - mix.induction_share - mix.scheduled_cesarean_share
    streams: list[tuple[Kind, bool, float]] = [
        ("unscheduled", False, mix.other_visits_per_day),
        ("unscheduled", True, mix.births_per_day * spontaneous),
        ("induction", True, mix.births_per_day * mix.induction_share),
        ("cesarean", True, mix.births_per_day * mix.scheduled_cesarean_share),
    ]
    by_hour = {arrivals.stream: np.array(arrivals.by_hour, float) for arrivals in floor.arrivals}
    for day in range(math.ceil(floor.closes / DAY)):
        rng, today = world_rng(seed, _ARRIVALS, day), []
        for kind, gives_birth, daily in streams:
            weights = by_hour.get(kind, np.ones(24))
            hours = np.arange(24).repeat(rng.poisson(floor.load * max(0, daily) * weights / weights.sum()))
            times = day * DAY + hours * HOUR + rng.integers(HOUR, size=len(hours))
            times -= 0 if kind == "unscheduled" else times % _SLOT
            today += [(time, kind, gives_birth) for time in times.tolist() if time < floor.closes]
        yield from sorted(today)


def _minutes(length: Length, rng: np.random.Generator) -> Iterator[int]:
    """Yields the lengths of a stage, dealt from a shuffled deck of quantiles.

    A few days use too few cards for that to differ from independent draws, yet a year matches the published tails.
    """
    while True:
        if length.p95 is None:  # wholly independent, as queueing theory assumes
            factors = rng.exponential(1 / math.log(2), _DECK)
        else:
            shares = (rng.permutation(_DECK) + rng.uniform(_INSIDE, 1 - _INSIDE, _DECK)) / _DECK
            deviations = np.clip(list(map(_QUANTILE, shares.tolist())), -_MOST_DEVIATIONS, _MOST_DEVIATIONS)
            factors = (length.p95 / length.median) ** (deviations / _QUANTILE(0.95))
        yield from (length.median * factors).round().clip(1, 100 * DAY).astype(int).tolist()


def _patient(
    floor: Floor,
    name: str,
    arrival: int,
    kind: Kind,
    gives_birth: bool,
    rng: np.random.Generator,
    decks: dict[Length, Iterator[int]],
) -> Patient:
    mix = floor.mix
    parity = 0 if rng.random() < mix.first_births else min(_MOST_PARITY, int(rng.geometric(_LAST_EARLIER_BIRTH)))
    epidural = kind != "cesarean" and rng.random() < mix.epidural
    comorbidities: list[Comorbidity] = ["cardiac"] if rng.random() < mix.cardiac else []
    if gives_birth and rng.random() < mix.preeclampsia:
        comorbidities.append("severe preeclampsia" if rng.random() < mix.severe else "preeclampsia")
    steps = tuple(
        Step(stage, next(decks[floor.length_for(stage, not parity, kind == "induction", epidural)]), needs_care)
        for stage, needs_care in _course(mix, kind, gives_birth, rng)
    )
    weeks = rng.normal(*(_WEEKS_AT_BIRTH if gives_birth else _WEEKS_AT_A_VISIT))
    return Patient(
        name,
        arrival,
        steps,
        kind,
        gestational_age=round(min(_MOST_WEEKS, max(_FEWEST_WEEKS, weeks)), 1),
        gravida=parity + min(_MOST_FURTHER_PREGNANCIES, int(rng.geometric(_NO_EARLIER_LOSS))),
        parity=parity,
        ruptured=gives_birth and kind == "unscheduled" and rng.random() < _ARRIVE_RUPTURED,
        epidural=epidural,
        comorbidities=tuple(comorbidities),
        curve=round(math.exp(rng.uniform(*_LOG_CURVE)), 2),
    )


def _course(mix: Mix, kind: Kind, gives_birth: bool, rng: np.random.Generator) -> list[tuple[StageName, bool]]:
    """Returns her stages, each with whether it needs a bed and a nurse to begin."""
    if not gives_birth:
        admitted = rng.random() < mix.admitted_antepartum
        return [("triage", True), ("antepartum", True)] if admitted else [("triage", True)]
    course: list[tuple[StageName, bool]] = [("cesarean", True)]
    if kind != "cesarean":
        induced = kind == "induction"
        course = [("induction", True)] if induced else [("triage", False), ("latent", False)]
        urgent = rng.random() < (mix.cesarean_after_induction if induced else mix.cesarean_after_spontaneous)
        if not urgent or rng.random() >= _CESAREANS_BEFORE_ACTIVE:
            course.append(("active", False))
        course.append(("urgent_cesarean", True) if urgent else ("pushing", False))
    return [*course, ("recovery", False), ("postpartum", False)]
