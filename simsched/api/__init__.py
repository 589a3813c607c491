"""The public Python interface. docs/api.md lists it; nothing else is promised."""

from simsched.adapters.resource import Resource
from simsched.core.decision import Decision, Wait
from simsched.core.errors import SimschedError, SimschedWarning
from simsched.data.hints import reading
from simsched.learning.model import load_model

from .advising import recommend, shadow
from .files import generate, load, load_all, load_demonstrations, save
from .learning import advise, dagger, evaluate, explain, infer_style, split, train, why
from .running import check, compare, environment, gantt, record, run
from .solving import optimize
