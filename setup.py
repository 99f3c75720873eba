"""Builds the Cython kernels. Where that fails the install goes on, and NumPy stands in for them."""

import os
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Fused multiply-adds would make results differ between processors.
FLAGS = [] if sys.platform == "win32" else ["-O3", "-g0", "-ffp-contract=off"]
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
}

kernels = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()], extra_compile_args=FLAGS)
    for path in sorted(Path("scipplugin").rglob("*.pyx"))
]
# Otherwise each kernel compiles a copy of Cython's memoryviews, which are larger than it is.
support = Extension("scipplugin._cython_support", [], extra_compile_args=FLAGS)
extensions = cythonize(
    [support, *kernels],
    build_dir="build",
    compiler_directives=DIRECTIVES,
    shared_utility_qualified_name=support.name,
)
for extension in extensions:
    extension.optional = True
setup(ext_modules=extensions, options={"build_ext": {"parallel": os.cpu_count()}})
