"""From a file to operations, and to the columns that were known in advance."""
