"""Learning the mock expert's rules in VRPTW-TDR: the paper's section "Synthetic Data Set"."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import product
from statistics import fmean, stdev
from typing import NamedTuple

from simsched.data.demonstrations.dataset import Demonstrations
from simsched.learning import evaluation, training
from simsched.learning.paper.formulations import FORMULATIONS
from simsched.web.story.page import Block, Picture, Table

from ..files import generate
from ..recording import record
from . import pictures
from .bench import Bench, Figure, Outcome, at_least, counted

CLASSIFIERS = ("tree", "knn", "logistic", "svm", "network")
NOISE = 0.2  # the rate for which the paper gives figures
_TREE = "pairwise-tree"
_TRAINING_SEEDS, _TEST_SEEDS = 11_000, 12_000  # Each repeat adds its number to both.
_MOST_REPEATED = 150  # As in the paper, a larger number of demonstrations is drawn only once.
_STAND_IN = (
    "The paper has a mock expert here too, but publishes neither its constants nor its problems. Ours follow its "
    "description: 2 agents, 20 tasks, only the features that it lists, and no margin around the expert's thresholds."
)


class Design(NamedTuple):
    """The size of an experiment on learning."""

    counts: tuple[int, ...]  # the numbers of demonstrations along a learning curve
    repeats: int  # of each point, on other problems
    tests: int  # new episodes of the clean expert, on which each model is scored
    largest: int = 0  # a further number of demonstrations, for the pairwise tree's headline figure alone


class Point(NamedTuple):
    """One point of a learning curve."""

    learner: str
    demonstrations: int
    noise: float = 0.0
    tuned: bool = False
    alike: bool = True  # whether the agents are homogeneous


class Rates(NamedTuple):
    """A point's agreement with the expert, in each repeat."""

    sensitivity: list[float]
    specificity: list[float]

    def __str__(self) -> str:
        return f"{100 * fmean(self.sensitivity):.1f} / {100 * fmean(self.specificity):.1f}"


def formulations(bench: Bench, design: Design) -> Outcome:
    """Learning curves of the three formulations with the five classifiers, untuned, with and without noise."""
    learners = [f"{formulation}-{classifier}" for formulation in FORMULATIONS for classifier in CLASSIFIERS]
    points = [Point(name, count, noise) for noise, count, name in product((0.0, NOISE), design.counts, learners)]
    headline = Point(_TREE, design.largest)
    found, most = _measured(bench, "formulations", [*points, headline], design), design.counts[-1]
    ranked = sorted(learners, key=lambda name: -fmean(found[Point(name, most)].sensitivity))
    place, best = ranked.index(_TREE) + 1, f"from {most} demonstrations; first is {ranked[0]}"
    figures = [
        *_both("Pairwise tree, untuned", found[headline], 0.95, 0.96, f"from {design.largest:,} demonstrations"),
        Figure("Rank of the pairwise tree among 15 learners", 1, place, place == 1, "{:.0f}", best),
    ]
    rows = [
        [formulation, f"{noise:g}", *(str(found[Point(f"{formulation}-{one}", most, noise)]) for one in CLASSIFIERS)]
        for noise, formulation in product((0.0, NOISE), FORMULATIONS)
    ]
    curves = {
        (classifier, formulation, noise): _curve(found, Point(f"{formulation}-{classifier}", 0, noise), design.counts)
        for classifier, formulation, noise in product(CLASSIFIERS, FORMULATIONS, (0.0, NOISE))
    }
    caption = f"Sensitivity / specificity in %, from {most} demonstrations"
    blocks: list[Block] = [
        Picture("formulations", "Learning curves by classifier and formulation.", pictures.learning_curves(curves)),
        Table(caption, [["formulation", "ε", *CLASSIFIERS], *rows]),
    ]
    return Outcome(f"No classifier is tuned. {_method(design)}", _STAND_IN, figures, blocks)


def tuning(bench: Bench, design: Design) -> Outcome:
    """The pairwise tree before and after its leaf size is cross-validated, with like and unlike agents."""
    lines = [
        Point(_TREE, 0, noise, tuned, alike)
        for alike, noise, tuned in product((True, False), (0.0, NOISE), (False, True))
    ]
    found = _measured(
        bench, "tuned tree", [one._replace(demonstrations=n) for one in lines for n in design.counts], design
    )
    figures = []
    for alike, agents in ((True, "like"), (False, "unlike")):
        figures += _both(f"Tuned tree, 5 clean, {agents} agents", found[Point(_TREE, 5, 0.0, True, alike)], 0.9, 0.9)
        figures += _both(
            f"Tuned tree, 15 noisy, {agents} agents", found[Point(_TREE, 15, NOISE, True, alike)], 0.9, 0.9
        )
    for tuned, name, paper in ((False, "Untuned", 0.59), (True, "Tuned", 0.82)):
        figures += _both(f"{name} tree, 5 noisy, like agents", found[Point(_TREE, 5, NOISE, tuned)], paper, 0)[:1]
    labels = {
        one: ("like agents" if one.alike else "unlike agents", "tuned" if one.tuned else "untuned", one.noise)
        for one in lines
    }
    curves = {label: _curve(found, one, design.counts) for one, label in labels.items()}
    rows = [
        [agents, tree, f"{noise:g}", *(str(found[one._replace(demonstrations=n)]) for n in design.counts)]
        for one, (agents, tree, noise) in labels.items()
    ]
    blocks: list[Block] = [
        Picture(
            "tuning", "The pairwise tree, before and after tuning its leaf size.", pictures.learning_curves(curves)
        ),
        Table(
            "Sensitivity / specificity in %, by demonstrations", [["", "tree", "ε", *map(str, design.counts)], *rows], 2
        ),
    ]
    method = f"The leaf size is chosen by five-fold cross-validation, and noisy means ε = {NOISE:g}. {_method(design)}"
    return Outcome(method, _STAND_IN, figures, blocks)


def default_learner(bench: Bench, design: Design) -> Outcome:
    """simsched's own learner on the two cases in which the paper's tuned tree reaches 90%."""
    few, more = design.counts
    clean, noisy = Point("auto", few), Point("auto", more, NOISE)
    found = _measured(bench, "default learner, clean", [clean], design)
    # The spread is far smaller with more demonstrations, so a fifth of the repeats will do.
    found |= _measured(bench, "default learner, noisy", [noisy], design._replace(repeats=max(1, design.repeats // 5)))
    figures = [
        *_both(f"Default learner, {few} clean", found[clean], 0.9, 0.9),
        *_both(f"Default learner, {more} noisy", found[noisy], 0.9, 0.9),
    ]
    each = ", ".join(f"{rate:.1%}" for rate in sorted(found[clean].sensitivity))
    method = (
        "This learner is not in the paper; it is set against the paper's tuned tree. Unlike that tree, it is not told "
        f"which task the expert was waiting for. {_method(design)} From {few} clean demonstrations its sensitivities "
        f"are {each}."
    )
    return Outcome(method, _STAND_IN, figures)


def _method(design: Design) -> str:
    return (
        f"A demonstration is one episode, and ε is the chance of a random pick in it. Each model is scored on "
        f"{design.tests} new episodes of the clean expert, in {counted(design.repeats, 'repeat')}. Sensitivity is the "
        "share of the expert's actions that it matches, and specificity the share of the expert's waits."
    )


def _both(name: str, rates: Rates, sensitivity: float, specificity: float, detail: str = "") -> list[Figure]:
    figures = []
    for rate, values, paper in zip(Rates._fields, rates, (sensitivity, specificity)):
        words = ", ".join(filter(None, (detail, counted(len(values), "repeat"))))
        spread = stdev(values) if len(values) > 1 else None
        figures.append(at_least(f"{name}: {rate}", paper, fmean(values), detail=words, spread=spread))
    return figures


def _curve(found: Mapping[Point, Rates], line: Point, counts: Sequence[int]) -> pictures.Curve:
    rates = [found[line._replace(demonstrations=count)] for count in counts]
    return pictures.Curve(counts, [fmean(one.sensitivity) for one in rates], [fmean(one.specificity) for one in rates])


def _measured(bench: Bench, what: str, points: Sequence[Point], design: Design) -> dict[Point, Rates]:
    found = {point: Rates([], []) for point in points}
    trials = [
        (point, repeat, design.tests)
        for repeat in range(design.repeats)
        for point in found
        if not repeat or point.demonstrations <= _MOST_REPEATED
    ]
    for (point, _, _), (sensitivity, specificity) in zip(trials, bench.sweep(what, _train_and_score, trials)):
        found[point].sensitivity.append(sensitivity)
        found[point].specificity.append(specificity)
    return found


def _train_and_score(trial: tuple[Point, int, int]) -> list[float]:
    point, repeat, tests = trial
    shown = _recorded(point.demonstrations, _TRAINING_SEEDS + repeat, point.noise, point.alike)
    model = training.train(shown, point.learner, tune=point.tuned, account=False)
    result = evaluation.evaluate(model, _recorded(tests, _TEST_SEEDS + repeat, 0.0, point.alike))
    return [result.sensitivity or 0.0, result.specificity or 0.0]


@lru_cache(maxsize=4)  # Neighbouring trials share their demonstrations.
def _recorded(count: int, seed: int, noise: float, alike: bool) -> Demonstrations:
    problems = generate("vrptw", count, seed, homogeneous=alike, margins=False, features="paper")
    # The episodes' seeds, which count up, are kept apart between repeats so that no two share their noise.
    return record(problems, "expert", noise, seed * 10_000)
