"""Runs the command line as ``python -m scipplugin``."""

import sys

from scipplugin.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
