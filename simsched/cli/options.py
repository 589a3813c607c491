"""Arguments that several commands take."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from simsched.core.errors import SimschedError, quoted

Problems = Annotated[
    list[str], Argument(metavar="PROBLEMS...", help="Files, folders, instance names such as ta01, or a domain's name.")
]
PROBLEMS_OR_MODEL = "Files, folders, instance names, a domain's name, or your own model as FILE.py:NAME."
OneProblem = Annotated[
    str, Argument(metavar="PROBLEM", help="A file, FILE:INSTANCE, an instance name such as ta01, or a domain's name.")
]
POLICY_HELP = "A name from `simsched list`, a model file, FILE.py:NAME or MODULE:NAME."
OnePolicy = Annotated[str, Option("--policy", metavar="POLICY", help=POLICY_HELP)]
ModelFile = Annotated[Path, Argument(metavar="MODEL", help="A model file from `simsched train`.")]
ModelOut = Annotated[Path, Option("--out", help="The model file to write (.json).")]
Learner = Annotated[str, Option("--learner", help="A learner from `simsched list`.")]
Episodes = Annotated[
    int | None, Option("--episodes", help="Problems to generate for a domain (10), or runs of each file (1).")
]
Seed = Annotated[int, Option("--seed", help="Seeds the generator and the first episode; the next gets the next seed.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="KEY=VALUE", help="A setting from `simsched list`.")]
Objective = Annotated[str | None, Option("--objective", metavar="METRIC", help="The metric to judge by.")]
Jobs = Annotated[int, Option("--jobs", help="Processes to use; 0 for every core once the work proves long.")]
Scheduler = Annotated[str | None, Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Checkpoint = Annotated[
    Path | None, Option("--checkpoint", help="Keep each finished episode in this file, and redo none that it holds.")
]
Samples = Annotated[int, Option("--samples", help="Run a model this often, drawing its picks, and keep the best.")]
Tick = Annotated[float | None, Option("--tick", help="Also ask the policy at every multiple of this time step.")]
Rows = Annotated[str, Option("--by", help="What a Gantt chart's rows are: agent, resource or job.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]


# The flags that say how to read tables, by their keywords in `simsched.reading`.
_TABLE_FLAGS: dict[str, Any] = {
    "columns": Annotated[
        list[str] | None, Option("--column", metavar="NAME=HEADING", help="Your heading for one of our columns.")
    ],
    "ignore": Annotated[list[str] | None, Option("--ignore", metavar="COLUMN", help="A column or sheet not to read.")],
    "day_first": Annotated[bool | None, Option("--day-first/--month-first", help="How to read 01/02/2024.")],
    "time_zone": Annotated[str | None, Option("--time-zone", help="Of times that state none, such as Europe/Berlin.")],
    "time_unit": Annotated[
        str | None, Option("--time-unit", help="Of durations beside dates: seconds, minutes, hours or days.")
    ],
    "time_zero": Annotated[str | None, Option("--time-zero", help="The date and time at which a plan starts.")],
    "encoding": Annotated[str | None, Option("--encoding", help="Of files that are not Unicode, such as cp1250.")],
    "side_tables": Annotated[
        list[Path] | None,
        Option("--with", metavar="FILE", help="A further table, such as shifts or routings. Repeat it."),
    ],
    "kind": Annotated[str | None, Option("--as", metavar="KIND", help="What the table is: shop, log or stops.")],
    "known": Annotated[
        list[str] | None,
        Option("--known", metavar="COLUMN", help="A column of a log or shop that was known in advance."),
    ],
    "queue_from": Annotated[
        str | None, Option("--queue-from", help="In a log, a case queues from the start or end of its last operation.")
    ],
    "skip_bad_rows": Annotated[
        bool, Option("--skip-bad-rows", help="Pass over a log's impossible rows, and list them.")
    ],
    "depot": Annotated[
        str | None, Option("--depot", metavar="LAT,LON", help="Where vehicles start and end. Or a stop's name.")
    ],
    "flags": Annotated[
        Path | None, Option("--flags", metavar="FILE", help="A file of these reading flags, as `inspect --out` writes.")
    ],
}


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the flags that say how to read tables, and keeps it from writing over its inputs."""

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        from simsched.api import files, reading

        given = {name: arguments.pop(name) for name in _TABLE_FLAGS}
        given.update({name: given[name] or () for name in ("ignore", "side_tables", "known")})
        given.update(columns=key_values(given["columns"], "--column"))
        with files.protecting_inputs(), reading(**given):
            command(**arguments)

    signature = inspect.signature(command)
    keyword = inspect.Parameter.KEYWORD_ONLY
    flags = [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in _TABLE_FLAGS.items()]
    with_flags.__signature__ = signature.replace(parameters=[*signature.parameters.values(), *flags])  # type: ignore[attr-defined]
    with_flags.__annotations__ = command.__annotations__ | _TABLE_FLAGS
    return with_flags


def key_values(pairs: list[str] | None, flag: str = "--set") -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs or ():
        key, sign, value = (part.strip() for part in pair.rpartition("="))
        if not (key and sign and value):
            raise SimschedError(f"{flag} {quoted(pair)} is not a name and a value. Write it as {flag} NAME=VALUE.")
        if found.setdefault(key, value) != value:
            raise SimschedError(f"{flag} gives {key} twice. Keep one.")
    return found
