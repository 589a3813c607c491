"""Pages of plain text, tables and pictures: those of `simsched demo` and `simsched paper`."""
