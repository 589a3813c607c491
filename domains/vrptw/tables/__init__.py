"""A dispatcher's own tables: stops, vehicles, travel and past routes in, and sheets for the drivers out."""
