"""`simsched record`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from . import options
from .options import AsJson, Episodes, Jobs, OnePolicy, Problems, Seed, Settings, Tick
from .output import chatter_aside, check_outputs, progress, show_either


def record(
    problems: Problems,
    policy: OnePolicy,
    out: Annotated[Path, Option("--out", help="The demonstrations to write (.csv).")],
    noise: Annotated[float, Option("--noise", help="The chance that a decision is replaced by a random one.")] = 0.0,
    demonstrator: Annotated[str, Option("--demonstrator", help="A name to record the decisions under.")] = "",
    episodes: Episodes = None,
    seed: Seed = 0,
    settings: Settings = None,
    tick: Tick = None,
    jobs: Jobs = 0,
    as_json: AsJson = False,
) -> None:
    """Record a policy's decisions as demonstrations. If it is stopped, finished episodes are kept."""
    from simsched.data.demonstration_writer import stream_demonstrations
    from simsched.studies import recording
    from simsched.studies.cases import gather
    from simsched.studies.contenders import contender

    check_outputs([*problems, policy], out)
    with chatter_aside():
        cases = gather(problems, episodes, seed, options.key_values(settings))
        recorded = recording.record(cases, contender(policy), noise, tick, demonstrator, jobs)
        written = stream_demonstrations(progress(recorded, cases.count), out)
    text = f"Wrote {written.decisions:,} decisions ({written.waits:,} waits) of {written.episodes:,} episodes to {out}"
    show_either(text, written._asdict(), as_json)
