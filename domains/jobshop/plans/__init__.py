"""The planner's own plan, and the plan to hand out."""
