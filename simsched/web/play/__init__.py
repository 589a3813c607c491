"""Playing an episode in a browser."""
