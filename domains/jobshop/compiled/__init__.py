"""A compiled copy of the episode, for sampling and for `improve`."""
