"""Decisions with what was chosen."""
