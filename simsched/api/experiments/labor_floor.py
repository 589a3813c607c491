"""Advice on the labor floor: whether the nurse takes good advice, and turns poor advice down."""

from typing import NamedTuple

from simsched.core.answers import Choice
from simsched.core.decision import Decision
from simsched.learning import training
from simsched.learning.recommendation import Quality, recommend
from simsched.running import sampling
from simsched.running.cases import gather
from simsched.running.policies import named_policy
from simsched.studies.shadowing import agrees
from simsched.web.story.page import Table

from ..recording import record
from .bench import Bench, Outcome, at_least, counted

_QUALITIES: tuple[Quality, ...] = ("high", "low", "infeasible")
_LEARNERS = {"pairwise-tree": "pairwise tree", "auto": "default learner"}
_TRAINING_SEED, _TEST_SEED = 0, 100_000


class Design(NamedTuple):
    """The size of the study of advice."""

    shown: int  # episodes to learn from; nine hold about as many decisions as the paper's 3,013
    advised: int  # new episodes in which advice is given
    days: int = 3  # in each episode


class Tally(NamedTuple):
    """How one learner's advice fared."""

    decisions: int  # that it learned from
    offered: int  # pieces of advice of each quality
    taken: list[int]  # by quality


def advice(bench: Bench, design: Design) -> Outcome:
    """Offers the mock nurse good, poor and infeasible advice on where to place each patient."""
    found = bench.sweep("labor floor", _advise, [(learner, design) for learner in _LEARNERS])
    tallies = {name: Tally(*tally) for name, tally in zip(_LEARNERS.values(), found)}
    figures, rows = [], []
    for name, (_, offered, taken) in tallies.items():
        high, low, infeasible = (count / offered for count in taken)
        detail = f"of {offered:,} placings"
        figures += [
            at_least(f"Labor floor, {name}: good advice taken", 0.884, high, detail=detail),
            at_least(f"Labor floor, {name}: poor advice refused", 0.882, 1 - (low + infeasible) / 2, detail=detail),
        ]
        rows.append([name, *(f"{share:.1%}" for share in (high, low, infeasible))])
    method = (
        f"Each learner sees {Tally(*found[0]).decisions:,} decisions of the mock resource nurse. In "
        f"{counted(design.advised, 'new episode')} it then advises on the bed and nurse for each patient. As in the "
        "paper, poor advice is the model's worst candidate: half of it feasible, and half of it infeasible if any is."
    )
    stand_in = (
        "In the paper, 15 nurses chose whether to take the advice. Here the mock nurse takes it only if it is her own "
        "choice, or identical to it in every feature. That is stricter for good advice, and far easier for poor advice."
    )
    heading = ["learner", "good", "poor but feasible", "poor and infeasible"]
    return Outcome(method, stand_in, figures, [Table("Advice that the mock nurse takes", [heading, *rows])])


def _advise(trial: tuple[str, Design]) -> Tally:
    learner, design = trial
    settings = {"days": design.days}
    shown = record("labor", "expert", seed=_TRAINING_SEED, episodes=design.shown, settings=settings)
    model = training.train(shown, learner, account=False)
    verdicts: list[list[bool]] = []

    def observe(decision: Decision, choice: Choice) -> None:
        if choice.chosen is not None and decision.actions[choice.chosen].resource:
            advised = (recommend(model, decision, quality, 0).candidate for quality in _QUALITIES)
            verdicts.append([agrees(decision, candidate, choice.chosen) for candidate in advised])

    for case in gather("labor", design.advised, _TEST_SEED, settings):
        sampling.run(case.source, named_policy("expert"), case.seed, observe=observe)
    return Tally(len(shown), len(verdicts), [sum(column) for column in zip(*verdicts)])
