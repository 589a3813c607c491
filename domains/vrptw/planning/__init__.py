"""Mending and questioning a routing plan, for `replan` and `diagnose`."""
