"""Learning a policy from demonstrations. Sees only decisions, never a domain."""
