"""Solve sparse PCA instances beside plain SCIP. See docs/sparse-pca.md."""

import sys

from scipplugin.cli import pca_study
from scipplugin.cli.main import run_script

if __name__ == "__main__":
    sys.exit(run_script(pca_study))
