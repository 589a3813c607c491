"""Bridges to other libraries: a user's own SimPy model, and Gymnasium."""
