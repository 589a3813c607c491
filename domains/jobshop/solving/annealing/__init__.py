"""Simulated annealing, for any objective under any constraints."""
