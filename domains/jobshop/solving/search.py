"""Local search for shops: tabu search where it applies, and annealing for everything else."""

from simsched.core.exact import Ending, Listener, Request

from . import tabu_walks
from .annealing import walks as annealing_walks
from .bounds import lower_bound
from .graph import graph_of
from .sequences import schedule_of, sequencing_of


def improve(request: Request, listener: Listener) -> Ending:
    graph = graph_of(request.problem)
    listener.proved(floor := lower_bound(graph))
    start = sequencing_of(graph, request.start or ())
    listener.found(schedule_of(graph, start))
    for search in (tabu_walks, annealing_walks):
        if search.suits(graph):
            search.improve(graph, start, floor, request, listener)
            break
    return "stopped"
