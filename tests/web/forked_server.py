"""Runs a command in a process that serving.py has forked. It is given `folder`, `words` and `output`."""

import os
import sys

from simsched.cli.main import main

given = globals()
os.chdir(given["folder"])
with open(given["output"].fileno(), "w", closefd=False) as sys.stdout:
    main(given["words"])
