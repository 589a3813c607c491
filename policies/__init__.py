"""The built-in policies, installed as simsched.policies."""
