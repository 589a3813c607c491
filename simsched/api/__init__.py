"""What Python users and the command line call. Only what docs/api.md lists is promised.

Each name is imported when it is first used, so that one command does not wait for the modules of all the others.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simsched.adapters.container import Container
    from simsched.adapters.joint import request_all
    from simsched.adapters.pool import Pool
    from simsched.adapters.resource import PreemptiveResource, PriorityResource, Resource
    from simsched.adapters.store import FilterStore, Store
    from simsched.core.decision import Decision, Wait
    from simsched.core.errors import SimschedError, SimschedWarning
    from simsched.learning.model.file import load_model
    from simsched.solving.result import Optimization
    from simsched.tables.options import reading

    from .advising import recommend, shadow
    from .comparing import compare
    from .demonstrating import demo
    from .drawing import gantt
    from .examples import example
    from .files import check_outputs, generate, load, load_all, load_demonstrations, save, write_problems
    from .improving import improve
    from .inspecting import inspect
    from .learning import advise, dagger, evaluate, explain, infer_style, split, train, why
    from .listing import catalogue
    from .planning import diagnose, dispatch, replan
    from .playing import play
    from .recording import record
    from .replicating import paper
    from .running import check, checked, environment, noisy, run
    from .solving import optimize
    from .studying import study

# The same again, for run time. A test holds the two lists together.
_NAMES_BY_MODULE = {
    "simsched.adapters.container": "Container",
    "simsched.adapters.joint": "request_all",
    "simsched.adapters.pool": "Pool",
    "simsched.adapters.resource": "PreemptiveResource PriorityResource Resource",
    "simsched.adapters.store": "FilterStore Store",
    "simsched.core.decision": "Decision Wait",
    "simsched.core.errors": "SimschedError SimschedWarning",
    "simsched.learning.model.file": "load_model",
    "simsched.solving.result": "Optimization",
    "simsched.tables.options": "reading",
    ".advising": "recommend shadow",
    ".comparing": "compare",
    ".demonstrating": "demo",
    ".drawing": "gantt",
    ".examples": "example",
    ".files": "check_outputs generate load load_all load_demonstrations save write_problems",
    ".improving": "improve",
    ".inspecting": "inspect",
    ".learning": "advise dagger evaluate explain infer_style split train why",
    ".listing": "catalogue",
    ".planning": "diagnose dispatch replan",
    ".playing": "play",
    ".recording": "record",
    ".replicating": "paper",
    ".running": "check checked environment noisy run",
    ".solving": "optimize",
    ".studying": "study",
}

if not TYPE_CHECKING:  # A type checker would take any misspelt name to come from here.

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_BY_MODULE.items():
            if name in names.split():
                return getattr(import_module(module, __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
