"""The page that `study` writes for the owner of a log."""
