"""What `compare --report` adds to a comparison: the command, and a way to run an episode again."""

import shlex
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from typer import Context

from simsched.studies.cases import Cases
from simsched.studies.comparison import Comparison
from simsched.studies.contenders import Contender
from simsched.studies.episodes import Episode, run
from simsched.web.report import write_report

from .output import tell

_NOT_NEEDED_TO_REPRODUCE = ("jobs", "scheduler", "checkpoint", "as_json")


def report_on(result: Comparison, cases: Cases | None, contenders: Sequence[Contender], context: Context) -> None:
    """There are no `cases`, and so no schedules, for a user's own model."""
    given = context.params

    def redraw(position: int) -> list[Episode]:
        case = next(islice(cases or (), position, None))
        return [run(case.problem, who, case.seed, given["tick"], given["samples"]) for who in contenders]

    write_report(result, Path(given["report"]), redraw if cases else None, command_line(context))
    tell(f"Wrote {given['report']}")


def command_line(context: Context) -> str:
    words = ["simsched", str(context.info_name)]
    for parameter in context.command.params:
        value = context.params[str(parameter.name)]
        if parameter.name in _NOT_NEEDED_TO_REPRODUCE or (value == parameter.default and parameter.name != "seed"):
            continue
        flag = parameter.opts[:1] if parameter.param_type_name == "option" else []
        for item in value if isinstance(value, list | tuple) else [value]:
            if isinstance(item, bool):
                words += flag if item else parameter.secondary_opts[:1]
            elif item is not None:
                words += [*flag, str(item)]
    return shlex.join(words)
