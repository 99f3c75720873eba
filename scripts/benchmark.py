"""Time the handler beside SCIP alone and Gurobi. See docs/running-benchmarks.md."""

import sys

from scipplugin.cli import benchmark
from scipplugin.cli.main import run_script

if __name__ == "__main__":
    sys.exit(run_script(benchmark))
