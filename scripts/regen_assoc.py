#!/usr/bin/env python3
"""Regenerate the table of association constants. The same as `clustermc regen`."""

import sys

from clustermc.cli import main

if __name__ == "__main__":
    main(["--version"] if "--version" in sys.argv else ["regen", *sys.argv[1:]])
