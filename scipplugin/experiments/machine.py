"""The software and hardware that a figure was measured on."""

from __future__ import annotations

import os
import platform
import sys
from importlib import metadata
from pathlib import Path

from pyscipopt import Model


def versions() -> dict[str, str]:
    """The versions of this package and of what it runs on."""
    scip = Model(createscip=False)
    found = {name: metadata.version(name) for name in ("scipplugin", "pyscipopt", "numpy")}
    found["scip"] = f"{scip.getMajorVersion()}.{scip.getMinorVersion()}.{scip.getTechVersion()}"
    found["python"] = platform.python_version()
    return found


def hardware() -> str:
    """The processor, its cores and the system, in one line."""
    processor = _proc_field("cpuinfo", "model name") or platform.processor() or platform.machine()
    return f"{processor}, {os.cpu_count()} cores, {platform.system()}"


def peak_megabytes() -> float | None:
    """The most memory that this process has held, or None where the system does not say."""
    # On Linux, ru_maxrss starts from the parent's size.
    high_water_mark = _proc_field("self/status", "VmHWM")
    if high_water_mark:
        return int(high_water_mark.split()[0]) * 1024 / 1e6
    if sys.platform == "win32":
        return None
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _proc_field(file: str, field: str) -> str | None:
    try:
        lines = Path("/proc", file).read_text().splitlines()
    except OSError:
        return None
    return next((line.partition(":")[2].strip() for line in lines if line.startswith(field)), None)
