"""Compare the root gaps of the families of cuts. See docs/root-gaps.md."""

import sys

from scipplugin.cli import gaps
from scipplugin.cli.main import run_script

if __name__ == "__main__":
    sys.exit(run_script(gaps))
