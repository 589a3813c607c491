"""The command line. Commands import what they need when they run, so that --help is quick."""

import gc
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Annotated, Any

import typer

from simsched.core.errors import SimschedError, SimschedWarning
from simsched.core.version import VERSION

from . import (
    comparing,
    demo,
    improving,
    inspecting,
    learning,
    listing,
    optimizing,
    paper,
    planning,
    playing,
    recording,
    running,
    shadow,
    studying,
)
from .output import tell

app = typer.Typer(add_completion=False, rich_markup_mode=None, no_args_is_help=True, pretty_exceptions_enable=False)
_KILLED_BY_SIGPIPE = 141  # the exit code that a shell expects when the reader of a pipe, such as `head`, has gone
# By default Python looks for garbage after every 700 new objects. Loading modules and reading a large table make
# hundreds of thousands that are all still in use, and would spend up to a third of their time on that.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000
_COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.demo,
    "paper": paper.paper,
    "list": listing.list_everything,
    "example": running.example,
    "inspect": inspecting.inspect,
    "generate": running.generate,
    "run": running.run,
    "check": running.check,
    "gantt": running.gantt,
    "record": recording.record,
    "train": learning.train,
    "dagger": learning.dagger,
    "evaluate": learning.evaluate,
    "explain": learning.explain,
    "advise": learning.advise,
    "shadow": shadow.shadow,
    "compare": comparing.compare,
    "improve": improving.improve,
    "study": studying.study,
    "optimize": optimizing.optimize,
    "replan": planning.replan,
    "diagnose": planning.diagnose,
    "dispatch": planning.dispatch,
    "play": playing.play,
}
for name, command in _COMMANDS.items():
    app.command(name)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"simsched {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Simulate scheduling problems, learn a policy from demonstrations, and compare policies head to head.

    Start with `simsched demo`.
    """


def main(arguments: list[str] | None = None) -> None:
    """Runs a command line. It prints each warning once as a note, and bad input as one error with exit code 2."""
    told = set()

    def note(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in told:
            told.add(str(message))
            tell(f"Note: {message}")

    # SIGTERM is handled like Ctrl-C, so that finished work is kept.
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    thresholds = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="always", category=SimschedWarning):
            warnings.showwarning = note
            app(arguments, prog_name="simsched")
    except SimschedError as error:
        tell(f"Error: {error}")
        sys.exit(2)
    except MemoryError:
        tell("Error: this machine has too little memory for the job. Give fewer or smaller problems or rows.")
        sys.exit(2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_KILLED_BY_SIGPIPE)
    finally:
        gc.set_threshold(*thresholds)
        signal.signal(signal.SIGTERM, before)
