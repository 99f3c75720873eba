"""Writing a file so that a failure leaves what was there before."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a temporary path of the same name, and move it to `path` if the block succeeds.

    A symbolic link is followed, and a file that is replaced keeps its permissions.
    """
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if Path(path).exists() and not Path(path).is_file():
        yield Path(path)  # A pipe or a device must be written to, never replaced.
        return
    try:
        folder = tempfile.TemporaryDirectory(dir=target.parent, prefix=".scipplugin-")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    with folder:
        temporary = Path(folder.name) / Path(path).name
        yield temporary
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)
