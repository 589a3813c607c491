"""Training, judging and questioning a model."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, runtime_checkable

from simsched.core import registry
from simsched.core.errors import SimschedError, located
from simsched.core.randomness import checked_seed
from simsched.core.user_code import Code, names_file
from simsched.data.demonstrations import reader, screening
from simsched.data.demonstrations.alternatives import ALTERNATIVE
from simsched.data.demonstrations.dataset import Demonstrations
from simsched.data.demonstrations.wide import long_form
from simsched.learning import advice, evaluation, training
from simsched.learning.explaining import explanation, reasons
from simsched.learning.explaining.code import write_code
from simsched.learning.learners import DEFAULT
from simsched.learning.model import prediction
from simsched.learning.model.estimators import seeded
from simsched.learning.model.file import Model, load_model
from simsched.running.cases import Settings, Sources, gather
from simsched.running.policies import PolicyLike, model_in, named_policy
from simsched.studies import dagger as rounds_of_dagger
from simsched.tables.files.frames import is_frame, table_of_frame
from simsched.tables.files.reader import read_table
from simsched.tables.headings import plain_heading
from simsched.tables.table import Table
from simsched.tables.writing import PathLike

from .files import load_demonstrations

if TYPE_CHECKING:
    import pandas


@runtime_checkable
class Classifier(Protocol):
    """A scikit-learn classifier."""

    def fit(self, x: Any, y: Any, /) -> object: ...

    def get_params(self) -> dict[str, Any]: ...


ModelLike = Model | PathLike
Learner = str | Classifier
TableLike: TypeAlias = "Demonstrations | PathLike | pandas.DataFrame"
DemonstrationsLike: TypeAlias = "TableLike | Iterable[TableLike]"


def train(
    demonstrations: DemonstrationsLike,
    learner: Learner = DEFAULT,
    *,
    formulation: str = "pairwise",
    tune: bool = True,
    trust: Mapping[str, float] | None = None,
    keep: Collection[str] = (),
    seed: int = 0,
) -> Model:
    """Learns a model from demonstrations.

    Args:
        demonstrations: A recording, a file, a pandas frame, or a list of these.
        learner: A name from `simsched list`, or a scikit-learn classifier, as an object or as "FILE.py:NAME".
        formulation: How your own classifier sees a decision: "pairwise", "pointwise" or "naive".
        tune: Whether to cross-validate the leaf size of the paper's trees.
        trust: A weight for each demonstrator by name, where 1 is usual and 0 ignores them.
        keep: Columns to use although they look like ids or free text.
        seed: Goes to each `random_state` that your own classifier leaves unset. The built-in learners need none.

    Example:
        >>> model = simsched.train(simsched.record("vrptw", "expert", episodes=15))
    """
    demos = screening.screened(load_demonstrations(demonstrations), keep)
    return _trainer(learner, formulation, seed, tune, trust)(demos)


def evaluate(model: PolicyLike, demonstrations: DemonstrationsLike, *, seed: int = 0) -> evaluation.Evaluation:
    """Measures how often a model decides as the demonstrator did, beside chance and the best single feature.

    Args:
        model: A model or its file, or any other policy that needs only the recorded features, such as "edd" or
            "expert". A recording does not hold the schedulability test, so that plays no part.
        demonstrations: A recording, a file or a pandas frame. Use episodes that the model was not trained on.
        seed: The seed of a policy that draws at random.
    """
    loaded, demos = model_in(model), load_demonstrations(demonstrations)
    if loaded is None:
        who, domain = named_policy(model), _domain_of(demos)
        if who.follows_plan:
            raise SimschedError(
                f"{who.label} is not a model file or a rule, so it cannot be scored. Give one of those."
            )
        if who.layers or not isinstance(found := who.resolved(domain), Model):
            return evaluation.evaluate_policy(partial(who.policy, domain), demos, checked_seed(seed))
        loaded = found
    features = prediction.aligned(loaded, demos)
    # The best single feature is sought only among those that the model had, so that it cannot be an id.
    return evaluation.evaluate(loaded, replace(demos, features={name: features[name] for name in loaded.features}))


def split(demonstrations: DemonstrationsLike, holdout: float = 0.3) -> tuple[Demonstrations, Demonstrations]:
    """Returns the earlier episodes, to train on, and the latest, to test on.

    Args:
        demonstrations: A recording, a file or a pandas frame.
        holdout: About what share of the decisions the second part is to have.
    """
    return screening.split(load_demonstrations(demonstrations), holdout)


def explain(model: ModelLike, *, code: PathLike | None = None) -> explanation.Explanation:
    """Gives the learned rules in words, how faithful they are to the model, and which features matter.

    Args:
        model: A model or its file.
        code: A Python file, to which the rules are written as the function `policy`.
    """
    loaded = _model(model)
    if code is not None:
        write_code(loaded, code)
    return explanation.explain(loaded)


def why(
    model: ModelLike,
    table: TableLike,
    decision: object = None,
    *,
    episode: object = None,
    candidates: tuple[str, str] | None = None,
) -> reasons.Contest:
    """Says why the best candidate of one decision beat the next.

    Args:
        model: A model or its file.
        table: Decisions, as a recording, a file or a pandas frame.
        decision: The decision's label in the table. It may be left out if there is only one.
        episode: The decision's episode, if several have a decision with that label.
        candidates: The names of two candidates to set side by side, in place of the best two.
    """
    loaded = _model(model)
    with located(_place(table)):
        demos = table if isinstance(table, Demonstrations) else reader.from_table(_table(loaded, table))
        label, within = (None if name is None else str(name) for name in (decision, episode))
        return reasons.why(loaded, demos, label, within, candidates)


def advise(
    model: ModelLike, table: TableLike, *, worst: bool = False, ignore_feasibility: bool = False
) -> advice.Advice:
    """Ranks the rows of a table within each decision. Without a column `decision`, all rows compete.

    Args:
        model: A model or its file.
        table: A file or a pandas frame, with a row for each candidate and a column for each of the model's features.
        worst: Whether to rank the worst feasible row first, which is the paper's low-quality advice.
        ignore_feasibility: Whether to rank blocked rows with the rest, so that the advice may be infeasible.
    """
    loaded = _model(model)
    with located(_place(table)):
        return advice.advise(loaded, _table(loaded, table), worst, ignore_feasibility)


def infer_style(model: ModelLike, demonstrations: DemonstrationsLike) -> dict[str, float]:
    """Returns the chance that one person's decisions are in each of the model's styles, the likeliest first.

    Args:
        model: A model or its file.
        demonstrations: That person's decisions, as a recording, a file or a pandas frame.
    """
    return prediction.infer_style(_model(model), load_demonstrations(demonstrations))


def dagger(
    problems: Sources,
    teacher: PolicyLike,
    rounds: int = 3,
    seed: int = 0,
    *,
    episodes: int | None = None,
    learner: Learner = DEFAULT,
    formulation: str = "pairwise",
    demonstrations: "DemonstrationsLike | None" = None,
    jobs: int = 1,
    settings: Settings = None,
    watch: Callable[[Model, float | None], None] = lambda model, corrected: None,
) -> Model:
    """Trains a model, lets it run while a teacher corrects it, and trains again. Returns the last model.

    Args:
        problems: Problems, files, a domain, or your own SimPy model.
        teacher: The policy that says what it would have done.
        rounds: How often the apprentice runs and is corrected.
        seed: The seed of the generated problems and of the first episode, and of your own classifier.
        episodes: How many problems to generate for a domain (10), or how often to run each given one (1).
        learner: As for `train`: a name, or a scikit-learn classifier.
        formulation: As for `train`: how your own classifier sees a decision.
        demonstrations: What the first model learns from. By default the teacher's own episodes are recorded.
        jobs: How many processes to use, or 0 for one on each core.
        settings: The domain's settings by name, as `simsched list` shows them.
        watch: Is called with each model, and the share of decisions that were corrected in the round that led to it.
    """
    trainer = _trainer(learner, formulation, seed)
    start = None if demonstrations is None else load_demonstrations(demonstrations)
    cases = gather(problems, episodes, seed, settings)
    for done in rounds_of_dagger.dagger(cases, named_policy(teacher), rounds, trainer, start, jobs):
        watch(done.model, done.corrected)
    return done.model


def _trainer(
    learner: Learner, formulation: str, seed: int, tune: bool = True, trust: Mapping[str, float] | None = None
) -> Callable[[Demonstrations], Model]:
    own = Code.named(str(learner)).load(_is_estimator, "classifier") if names_file(learner) else learner
    if isinstance(own, str):
        return lambda demos: training.train(demos, own, None, tune, trust)
    classifier = seeded(own, checked_seed(seed))
    return lambda demos: training.train(demos, formulation, classifier, tune, trust)


def _is_estimator(thing: object) -> bool:
    return isinstance(thing, Classifier) and not isinstance(thing, type)


def _domain_of(demos: Demonstrations) -> str:
    """A recording does not name its domain, so this returns the one that describes most of its features, if any."""
    shared = {
        name: len(one.feature_meanings.keys() & demos.features.keys()) for name, one in registry.domains().items()
    }
    best = max(shared, key=shared.__getitem__)
    return best if 2 * shared[best] > len(demos.features) else ""


def _model(given: ModelLike) -> Model:
    return given if isinstance(given, Model) else load_model(given)


def _place(table: TableLike) -> object:
    return table if isinstance(table, str | Path) else "the table"


def _table(model: Model, given: TableLike) -> Table:
    if isinstance(given, Demonstrations):
        given = given.to_frame()
    # A heading that the model knows as a feature stays one, though it could also name a candidate.
    features = set(map(plain_heading, model.features)) - {ALTERNATIVE}
    aliases = {
        name: [other for other in others if plain_heading(other) not in features]
        for name, others in reader.ALIASES.items()
    }
    if is_frame(given):
        table = table_of_frame(given, (), aliases)
    else:
        table = read_table(Path(given), (), aliases, expected=("decision", *model.features))
    return long_form(table, aliases, model.features)
