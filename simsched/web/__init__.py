"""Pages for a browser: playing an episode, and the report of a comparison."""
