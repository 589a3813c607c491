"""Training, judging and questioning a model."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from simsched.core.errors import located
from simsched.data.demonstrations import reader, screening
from simsched.data.demonstrations.alternatives import ALTERNATIVE
from simsched.data.demonstrations.dataset import Demonstrations
from simsched.data.demonstrations.wide import long_form
from simsched.learning import advice, evaluation, training
from simsched.learning.explaining import explanation, reasons
from simsched.learning.explaining.code import write_code
from simsched.learning.learners import DEFAULT
from simsched.learning.model import prediction
from simsched.learning.model.file import Model, load_model
from simsched.running.cases import Settings, Sources, gather
from simsched.running.policies import PolicyLike, named_policy
from simsched.studies import dagger as rounds_of_dagger
from simsched.tables.files.frames import is_frame, table_of_frame
from simsched.tables.files.reader import read_table
from simsched.tables.headings import plain_heading
from simsched.tables.table import Table
from simsched.tables.writing import PathLike

from .files import load_demonstrations

ModelLike = Model | PathLike


def train(
    demonstrations: Any,
    learner: Any = DEFAULT,
    *,
    formulation: str = "pairwise",
    tune: bool = True,
    trust: Mapping[str, float] | None = None,
    keep: Collection[str] = (),
) -> Model:
    """`learner` is a name, or any scikit-learn classifier to be used in the given `formulation`.

    Columns that look like ids or free text are not used, unless `keep` names them.
    """
    demos = screening.screened(load_demonstrations(demonstrations), keep)
    if isinstance(learner, str):
        return training.train(demos, learner, None, tune, trust)
    return training.train(demos, formulation, learner, tune, trust)


def evaluate(model: ModelLike, demonstrations: Any) -> evaluation.Evaluation:
    """How often the model decides as the demonstrator did, beside chance and the best single feature."""
    loaded, demos = _model(model), load_demonstrations(demonstrations)
    features = prediction.aligned(loaded, demos)
    # An id or a column that the model was denied is no fair rival to it.
    return evaluation.evaluate(loaded, replace(demos, features={name: features[name] for name in loaded.features}))


def split(demonstrations: Any, holdout: float = 0.3) -> tuple[Demonstrations, Demonstrations]:
    """The earlier episodes to train on, and the latest, with about the share `holdout` of the decisions, to test on."""
    return screening.split(load_demonstrations(demonstrations), holdout)


def explain(model: ModelLike, *, code: PathLike | None = None) -> explanation.Explanation:
    """The learned rules in words, how faithful they are, and which features matter.

    `code` names a Python file, to which the rules are written as the function `policy`.
    """
    loaded = _model(model)
    if code is not None:
        write_code(loaded, code)
    return explanation.explain(loaded)


def why(
    model: ModelLike,
    table: Any,
    decision: object = None,
    *,
    episode: object = None,
    candidates: tuple[str, str] | None = None,
) -> reasons.Contest:
    """Why the best candidate of one decision beat the next, or why one of two `candidates` beat the other."""
    loaded = _model(model)
    with located(_place(table)):
        demos = table if isinstance(table, Demonstrations) else reader.from_table(_table(loaded, table))
        label, within = (None if name is None else str(name) for name in (decision, episode))
        return reasons.why(loaded, demos, label, within, candidates)


def advise(model: ModelLike, table: Any, *, worst: bool = False, ignore_feasibility: bool = False) -> advice.Advice:
    """Rank the rows of a table within each decision. Without a `decision` column, all rows compete."""
    loaded = _model(model)
    with located(_place(table)):
        return advice.advise(loaded, _table(loaded, table), worst, ignore_feasibility)


def infer_style(model: ModelLike, demonstrations: Any) -> dict[str, float]:
    """The chance that one person's decisions are in each of the model's styles, the likeliest first."""
    return prediction.infer_style(_model(model), load_demonstrations(demonstrations))


def dagger(
    problems: Sources,
    teacher: PolicyLike,
    rounds: int = 3,
    seed: int = 0,
    *,
    episodes: int | None = None,
    learner: str = DEFAULT,
    demonstrations: Any = None,
    jobs: int = 1,
    settings: Settings = None,
    watch: Callable[[Model, float | None], None] = lambda model, corrected: None,
) -> Model:
    """Train, let the apprentice run while the teacher corrects it, and train again, `rounds` times.

    `watch` sees each model, and the share of decisions that were corrected in the round that led to it.
    """
    start = None if demonstrations is None else load_demonstrations(demonstrations)
    cases = gather(problems, episodes, seed, settings)
    for done in rounds_of_dagger.dagger(cases, named_policy(teacher), rounds, learner, start, jobs):
        watch(done.model, done.corrected)
    return done.model


def _model(given: ModelLike) -> Model:
    return given if isinstance(given, Model) else load_model(given)


def _place(table: Any) -> object:
    return table if isinstance(table, str | Path) else "the table"


def _table(model: Model, given: Any) -> Table:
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
