"""`simsched demo`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Option

from .options import AsJson, Jobs, Seed
from .output import tell


def demo(
    out: Annotated[Path, Option("--out", help="The folder to write to.")] = Path("simsched-demo"),
    seed: Seed = 0,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Watch a mock expert, learn its policy, and give a solver a head start with it."""
    from simsched import api

    document = api.demo(out, seed, jobs, tell if as_json else lambda part: print(part, flush=True))
    if as_json:
        print(json.dumps(document, indent=2, allow_nan=False))
