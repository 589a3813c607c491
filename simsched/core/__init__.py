"""Decisions, domains and the episode loop. Imports no other part of simsched."""
