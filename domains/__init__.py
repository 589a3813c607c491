"""The built-in domains, installed as simsched.domains."""
