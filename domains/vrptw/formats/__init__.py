"""Reading routing problems and solutions."""
