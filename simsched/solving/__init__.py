"""COVAS: a seed from a policy, improved, then handed to an exact solver."""
