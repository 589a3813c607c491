"""A regular package, since Ciw installs one of the same name that would otherwise hide this folder."""
