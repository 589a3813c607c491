"""Local search and the exact model for routing."""
