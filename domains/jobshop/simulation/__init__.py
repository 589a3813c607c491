"""A shop in SimPy."""
