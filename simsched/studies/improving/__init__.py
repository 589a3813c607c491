"""Searching by simulation for a better policy than a given one."""
