"""A planner's habits: learned from past plans by name, and turned into cost terms for a search."""
