"""Simulated annealing for whatever PyVRP cannot express: linked tasks, the makespan, and costs on times and moves."""
