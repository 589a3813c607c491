"""What Python users and the command line call. Only what docs/api.md lists is promised."""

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
from .demo import demo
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
