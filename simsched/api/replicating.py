"""The paper's experiments, rerun and set beside its figures."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simsched.core.errors import unknown
from simsched.running.parallel import Jobs
from simsched.tables.html_summary import html_summary
from simsched.tables.text_table import text_table
from simsched.tables.writing import PathLike, write_atomically
from simsched.web.story.page import Block, Items, Picture, Section, Table, Text, write_story

from .experiments.bench import TRIALS_FILE, Bench, Figure, Outcome, Progress
from .files import check_outputs, save

_PAPER = "Human-Machine Collaborative Optimization via Apprenticeship Scheduling"
_AUTHORS = "Gombolay, Jensen, Stigile, Golen, Shah, Son and Shah"
_HEADING = ("figure", "the paper", "ours", "detail", "reached")


@dataclass(frozen=True, repr=False)
class Replication:
    """The paper's figures beside ours.

    Attributes:
        experiments: Each experiment's figures, by its name.
        full: Whether the samples had the paper's sizes.
        page: The page that shows them, with methods and pictures.
    """

    experiments: Mapping[str, Sequence[Figure]]
    full: bool
    page: Path

    @property
    def figures(self) -> list[Figure]:
        """Every figure, each with its `name`, the `paper`'s value and `ours`."""
        return [figure for figures in self.experiments.values() for figure in figures]

    @property
    def misses(self) -> list[Figure]:
        """The figures in which ours falls short of the paper's."""
        return [figure for figure in self.figures if figure.reached is False]

    def to_dict(self) -> dict[str, object]:
        """Returns what `--json` prints."""
        figures = [
            {"experiment": name, **{key: value for key, value in figure._asdict().items() if key != "form"}}
            for name, own in self.experiments.items()
            for figure in own
        ]
        return {"figures": figures, "full": self.full, "page": str(self.page)}

    def __repr__(self) -> str:
        return f"<Replication: {_tally(self.figures)}>"

    def __str__(self) -> str:
        rows = _brief_rows(self.figures)
        return f"{text_table(rows)}\n\n{_tally(self.figures)} Open {self.page} for the methods and pictures."

    def _repr_html_(self) -> str:
        return html_summary(_tally(self.figures), _rows(self.figures))


def _unseen(trials: Iterable[Any], count: int, what: str) -> Iterable[Any]:
    return trials


def paper(
    out: PathLike,
    *,
    only: str | Iterable[str] = (),
    full: bool = False,
    jobs: Jobs = 0,
    progress: Progress = _unseen,
) -> Replication:
    """Reruns the paper's experiments, and writes a page that sets each of its figures beside ours.

    Every finished trial is kept in the folder, so a run that was stopped goes on from there when it is started again.

    Args:
        out: The folder for the page `report.html`, its pictures, and its figures as the Markdown table `figures.md`.
        only: The experiments to run, of "formulations", "tuning", "default-learner", "asmd", "labor", "covas",
            "transfer" and "sensitivity". By default, all.
        full: Whether to use the paper's sample sizes, which takes days. The default takes minutes.
        jobs: How many processes to use: a number, 0 for one on each core, or a Dask scheduler's address.
        progress: Wraps each batch of trials to show how far it is. It is given the trials, their number and a name.

    Example:
        >>> print(simsched.paper("paper", only="asmd"))
    """
    from .experiments.catalogue import EXPERIMENTS

    named = [name.strip() for text in ([only] if isinstance(only, str) else only) for name in str(text).split(",")]
    for name in named:
        if name not in EXPERIMENTS:
            raise unknown("experiment", name, EXPERIMENTS)
    folder = Path(out)
    check_outputs([], others=[folder / "report.html", folder / "figures.md"], resumed=[folder / TRIALS_FILE])
    bench, chosen = Bench(folder, jobs, progress), [name for name in EXPERIMENTS if name in named or not named]
    outcomes = {}
    for name in chosen:
        experiment = EXPERIMENTS[name]
        outcomes[name] = experiment.run(bench, experiment.full if full else experiment.default)
    result = Replication({name: one.figures for name, one in outcomes.items()}, bool(full), folder / "report.html")
    sections = [_section(name, EXPERIMENTS[name].title, one) for name, one in outcomes.items()]
    write_story(result.page, "The paper's figures beside ours", _opening(result, named), sections)
    write_atomically(folder / "figures.md", _markdown(result.figures))
    for block in (block for one in outcomes.values() for block in one.blocks):
        if isinstance(block, Picture):
            save(block.axes, folder / f"{block.name}.png")
    return result


def _opening(result: Replication, named: Sequence[str]) -> list[Block]:
    size = "the paper's sizes" if result.full else "small sizes, so they are noisy; --full has the paper's sizes"
    flags = [*(f"--only {name}" for name in named), *["--full"] * result.full]
    blocks: list[Block] = [
        Text(f"This page reruns the experiments of “{_PAPER}” by {_AUTHORS}. The samples have {size}."),
        Text(
            "No person took part. Wherever the paper has people, a mock expert stands in, as each section says.", "note"
        ),
        Text(" ".join(["simsched paper --out", str(result.page.parent), *flags]), "command"),
        Text(_tally(result.figures)),
    ]
    misses = [f"{one.name}: {one.form.format(one.ours)} against {one.form.format(one.paper)}" for one in result.misses]
    return [*blocks, Text("The misses, with ours against the paper's:"), Items(misses)] if misses else blocks


def _section(name: str, title: str, outcome: Outcome) -> Section:
    missed = frozenset(row for row, figure in enumerate(outcome.figures, 1) if figure.reached is False)
    table = Table("", _rows(outcome.figures), marked=missed)
    return Section(name, title, [Text(outcome.method), Text(outcome.stand_in, "note"), table, *outcome.blocks])


def _tally(figures: Sequence[Figure]) -> str:
    judged = [figure.reached for figure in figures if figure.reached is not None]
    return (
        f"Ours reach {sum(judged)} of the {len(judged)} figures that can be compared, and miss {judged.count(False)}."
    )


def _rows(figures: Sequence[Figure]) -> list[tuple[str, ...]]:
    words = {True: "yes", False: "no", None: ""}
    rows = [(f.name, f.form.format(f.paper), _ours(f), f.detail, words[f.reached]) for f in figures]
    return [_HEADING, *rows]


def _ours(figure: Figure) -> str:
    return " ± ".join(figure.form.format(value) for value in (figure.ours, figure.spread) if value is not None)


def _brief_rows(figures: Sequence[Figure]) -> list[tuple[str, ...]]:
    return [(name, paper, ours, reached) for name, paper, ours, _, reached in _rows(figures)]


def _markdown(figures: Sequence[Figure]) -> str:
    heading, *rows = _brief_rows(figures)
    return "".join(f"|{'|'.join(row)}|\n" for row in (heading, ["---"] * len(heading), *rows))
