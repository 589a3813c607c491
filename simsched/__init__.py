"""Simulate scheduling problems, learn a policy from demonstrations, and compare policies head to head."""

from importlib import import_module
from pkgutil import extend_path
from types import FunctionType
from typing import TYPE_CHECKING, Any

from simsched.core.version import VERSION

# In a checkout, domains/ and policies/ sit beside this package but install inside it.
__path__ = extend_path(__path__, __name__)
__version__ = VERSION

if TYPE_CHECKING:
    from simsched.api import *  # noqa: F403

__all__ = [  # noqa: F405
    "Container",
    "Decision",
    "FilterStore",
    "Pool",
    "PreemptiveResource",
    "PriorityResource",
    "Resource",
    "SimschedError",
    "SimschedWarning",
    "Store",
    "Wait",
    "advise",
    "check",
    "checked",
    "compare",
    "dagger",
    "diagnose",
    "dispatch",
    "environment",
    "evaluate",
    "example",
    "explain",
    "gantt",
    "generate",
    "improve",
    "infer_style",
    "inspect",
    "load",
    "load_all",
    "load_demonstrations",
    "load_model",
    "noisy",
    "optimize",
    "paper",
    "play",
    "reading",
    "recommend",
    "record",
    "replan",
    "request_all",
    "run",
    "save",
    "shadow",
    "split",
    "study",
    "train",
    "why",
]


def __getattr__(name: str) -> Any:
    # Deferred, so that `simsched --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'simsched' has no attribute {name!r}")
    found = getattr(import_module("simsched.api"), name)
    if isinstance(found, FunctionType):
        found = import_module("simsched.api.arguments").explaining(found)
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
