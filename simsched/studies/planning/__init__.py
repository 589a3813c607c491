"""A planner's week: a plan that keeps their habits, replanning, diagnosis, and what to start now."""
