"""Writing a file so that a failure leaves what was there before."""

import errno
import os
import shutil
import tempfile
from collections.abc import Iterator, Mapping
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


def check_destinations(
    inputs: Mapping[str, Path | None], outputs: Mapping[str, Path | None]
) -> None:
    """Refuse, before a long solve, outputs that cannot be written or that would overwrite a file.

    `inputs` are keyed by what they are, and `outputs` by their flags. None is passed over.
    """
    taken = dict(inputs)
    for flag, path in outputs.items():
        if path is None:
            continue
        for role, other in taken.items():
            if other is not None and _is_same_file(path, other):
                raise ValueError(f"{flag} {path} would overwrite {role}: choose another name")
        folder = Path(os.path.realpath(path)).parent
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
        if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise ValueError(f"{flag} {path}: its folder is missing or cannot be written to")
        taken[f"the file of {flag}"] = path


def _is_same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return os.path.realpath(first) == os.path.realpath(second)
