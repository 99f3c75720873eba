"""Repeat the paper's robust portfolio study. See docs/robust.md."""

import sys

from scipplugin.cli import robust_study
from scipplugin.cli.main import run_script

if __name__ == "__main__":
    sys.exit(run_script(robust_study))
