"""Commands that train a model and question it."""

from pathlib import Path
from typing import Annotated, Protocol

from typer import Argument, Option

from simsched.core.errors import SimschedError, located, quoted

from . import options
from .options import AsJson, Episodes, Jobs, ModelFile, ModelOut, OnePolicy, Problems, Seed, Settings
from .output import chatter_aside, show, show_either, status_line, tell, working


class _Saveable(Protocol):
    def save(self, path: Path, /) -> None: ...


DemonstrationFiles = Annotated[
    list[Path],
    Argument(metavar="DEMONSTRATIONS...", help="Tables of decisions, a history of routes, or a folder of past plans."),
]
Learner = Annotated[
    str, Option("--learner", help="A learner from `simsched list`, or a scikit-learn classifier as FILE.py:NAME.")
]
Formulation = Annotated[
    str, Option("--formulation", help="How your own classifier sees a decision: pairwise, pointwise or naive.")
]
Like = Annotated[str | None, Option("--like", help="Decide as this demonstrator or style does.")]


@options.reads_tables
def train(
    demonstrations: DemonstrationFiles,
    out: Annotated[Path | None, Option("--out", help="The model file to write (.json).")] = None,
    holdout: Annotated[
        float | None, Option("--holdout", help="Keep this share, the latest episodes, out of training and test on it.")
    ] = None,
    keep: Annotated[
        list[str] | None, Option("--keep", metavar="COLUMN", help="Use a column that looks like an id or free text.")
    ] = None,
    learner: Learner = "auto",
    tune: Annotated[bool, Option("--tune/--no-tune", help="Cross-validate the leaf size of the paper's trees.")] = True,
    trust: Annotated[
        list[str] | None, Option("--trust", metavar="NAME=WEIGHT", help="Weigh a demonstrator: 1 is usual, 0 ignores.")
    ] = None,
    formulation: Formulation = "pairwise",
    seed: Annotated[int, Option("--seed", help="Seeds your own classifier. The built-in learners need none.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Learn a model from demonstrations."""
    import msgspec

    from simsched import api

    if out is None and holdout is None:
        raise SimschedError("no file was named for the model. Give --out model.json.")
    api.check_outputs([*demonstrations, learner], other=out)
    weights = {name: _weight(name, text) for name, text in options.key_values(trust, "--trust").items()}
    with working("training"):
        demos = api.load_demonstrations(demonstrations)
        with located(", ".join(map(str, demonstrations[:3]))):
            seen, unseen = (demos, None) if holdout is None else api.split(demos, holdout)
            model = api.train(
                seen, learner, formulation=formulation, tune=tune, trust=weights, keep=keep or (), seed=seed
            )
    if out:
        model.save(out)
    about = model.training
    styles = f", in {len(model.styles)} styles" if len(model.styles) > 1 else ""
    text = f"Learned from {about.decisions:,} decisions in {about.episodes:,} episodes{styles}."
    text += f" Wrote {out}" if out else ""
    document = msgspec.structs.asdict(about) | {"features": model.features, "styles": len(model.styles)}
    if unseen is not None:
        result = api.evaluate(model, unseen)
        text += f"\n\nOn the latest {unseen.episode_count:,} episodes, which were held out:\n{result}"
        document = result.to_dict() | {"training": document}
    show_either(text, document, as_json)


def _weight(name: str, text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise SimschedError(f"the trust in {name} is {quoted(text)}. Give a number, such as 0.5.") from None


@options.reads_tables
def dagger(
    problems: Problems,
    policy: OnePolicy,
    out: ModelOut,
    rounds: Annotated[int, Option("--rounds", help="How often the apprentice runs and is corrected.")] = 3,
    start: Annotated[list[Path] | None, Option("--from", help="Demonstrations to start from.")] = None,
    learner: Learner = "auto",
    formulation: Formulation = "pairwise",
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Learn from the apprentice's own mistakes, as a policy corrects them. Each round's model is saved."""
    from simsched import api

    api.check_outputs([*problems, policy, learner, *(start or ())], other=out)
    corrected: list[float] = []
    with chatter_aside(), status_line() as update:

        def keep(model: _Saveable, share: float | None) -> None:
            model.save(out)
            corrected.extend([] if share is None else [share])
            update(f"{len(corrected)} of {rounds} rounds")

        api.dagger(
            problems,
            policy,
            rounds,
            seed,
            episodes=episodes,
            learner=learner,
            formulation=formulation,
            demonstrations=start or None,
            jobs=jobs,
            settings=options.key_values(settings),
            watch=keep,
        )
    lines = [f"Round {n}: {policy} corrected {share:.1%} of the decisions." for n, share in enumerate(corrected, 1)]
    show_either("\n".join([*lines, f"Wrote {out}"]), {"corrected": corrected}, as_json)


@options.reads_tables
def evaluate(
    model: Annotated[str, Argument(metavar="MODEL", help="A model file, or any other policy, such as edd or expert.")],
    demonstrations: DemonstrationFiles,
    like: Like = None,
    seed: Annotated[int, Option("--seed", help="Seeds a policy that draws at random.")] = 0,
    as_json: AsJson = False,
) -> None:
    """Measure how often a model or a rule decides as the demonstrator did. Use episodes it was not trained on."""
    from simsched import api

    policy, demos = api.load_model(model).like(like) if like else model, api.load_demonstrations(demonstrations)
    with chatter_aside(), working("evaluating"), located(f"{model} on {demonstrations[0]}"):
        result = api.evaluate(policy, demos, seed=seed)
    show(result, as_json)


@options.reads_tables
def explain(
    model: ModelFile,
    table: Annotated[Path | None, Argument(help="A table of decisions, to explain one of them.")] = None,
    decision: Annotated[str | None, Option("--decision", help="Which decision of the table.")] = None,
    episode: Annotated[str | None, Option("--episode", help="Its episode, if several have such a decision.")] = None,
    candidates: Annotated[
        tuple[str, str] | None, Option("--candidates", help="Two candidates to set side by side; else the best two.")
    ] = None,
    plot: Annotated[Path | None, Option("--plot", "--out", help="Draw which features matter.")] = None,
    code: Annotated[
        Path | None, Option("--code", metavar="RULES.py", help="Write the rules as a policy to read, edit and run.")
    ] = None,
    like: Like = None,
    as_json: AsJson = False,
) -> None:
    """Say in words what a model does, or why one candidate beat another."""
    from simsched import api

    api.check_outputs([model, table], pictures=[plot], other=code)
    if table is None and (decision or episode or candidates):
        raise SimschedError(f"a decision comes from a table. Name it after the model: explain {model} TABLE.csv")
    loaded = api.load_model(model).like(like) if like else api.load_model(model)
    explanation = api.explain(loaded, code=code)
    if code:
        tell(f"Wrote {code}. Run it with --policy {code}:policy")
    if plot:
        api.save(explanation.plot(), plot)
        tell(f"Wrote {plot}")
    show(
        api.why(loaded, table, decision, episode=episode, candidates=candidates) if table else explanation,
        as_json,
    )


@options.reads_tables
def advise(
    model: ModelFile,
    table: Annotated[Path, Argument(help="A row for each candidate, with the model's features.")],
    out: Annotated[Path | None, Option("--out", help="The ranked table to write (.csv); else it is printed.")] = None,
    worst: Annotated[bool, Option("--worst", help="Low-quality advice: rank 1 is the worst feasible row.")] = False,
    ignore_feasibility: Annotated[
        bool, Option("--ignore-feasibility", help="Rank blocked rows with the rest, so advice may be infeasible.")
    ] = False,
    like: Like = None,
    as_json: AsJson = False,
) -> None:
    """Rank the rows of a table. Adds score, rank (1 is the advice), probability and advice."""
    from simsched import api

    api.check_outputs([model, table], out)
    loaded = api.load_model(model).like(like) if like else api.load_model(model)
    with working("ranking"):
        advice = api.advise(loaded, table, worst=worst, ignore_feasibility=ignore_feasibility)
    if out:
        advice.save(out)
    text = f"Ranked {len(advice.rank):,} rows. Wrote {out}" if out else advice.csv().removesuffix("\n")
    columns = {name: getattr(advice, name).tolist() for name in ("score", "rank", "probability", "advice")}
    show_either(text, columns, as_json)
