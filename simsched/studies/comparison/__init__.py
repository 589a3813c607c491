"""Policies head to head."""
