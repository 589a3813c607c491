"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simsched.core.errors import SimschedError, quoted

Problems = Annotated[
    list[str], Argument(metavar="PROBLEMS...", help="Files, folders, instance names such as ta01, or a domain's name.")
]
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
Jobs = Annotated[int, Option("--jobs", help="Processes to use; 0 for every core once the work proves long.")]
Samples = Annotated[int, Option("--samples", help="Run a model this often, drawing its picks, and keep the best.")]
Tick = Annotated[float | None, Option("--tick", help="Also ask the policy at every multiple of this time step.")]
Rows = Annotated[str, Option("--by", help="What a Gantt chart's rows are: agent, resource or job.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]


def key_values(pairs: list[str] | None, flag: str = "--set") -> dict[str, str]:
    found: dict[str, str] = {}
    for pair in pairs or ():
        key, sign, value = (part.strip() for part in pair.rpartition("="))
        if not (key and sign and value):
            raise SimschedError(f"{flag} {quoted(pair)} is not a name and a value. Write it as {flag} NAME=VALUE.")
        if found.setdefault(key, value) != value:
            raise SimschedError(f"{flag} gives {key} twice. Keep one.")
    return found
