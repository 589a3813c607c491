"""A step such as cooling needs no machine. Its machine is NO_MACHINE, which the graph turns into no resource at all."""

from ..parts import NO_MACHINE
from .constraint import Constraint

CONSTRAINT = Constraint("steps without a machine", lambda shop: any(NO_MACHINE in o.machines for o in shop.operations))
