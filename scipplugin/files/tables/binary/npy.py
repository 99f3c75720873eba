"""NumPy's .npy files."""

import io
import math
import warnings

import numpy as np
from numpy.lib import format as npy

from scipplugin._checks import Floats
from scipplugin.files.errors import FileError
from scipplugin.files.limits import require_cells_within_limit, require_variables_within_limit

MAGIC = b"\x93NUMPY"


def read_array(data: bytes) -> Floats:
    """The two-dimensional array in a .npy file. Its header is checked before any data is read."""
    stream = io.BytesIO(data)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            is_first_version = npy.read_magic(stream) == (1, 0)
            read = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
            shape, by_columns, dtype = read(stream)
    except Exception:  # NumPy parses the header as Python, and lets the parser's errors through.
        raise FileError("the .npy header is truncated or damaged") from None
    if dtype.kind not in "fiub" or len(shape) != 2 or min(shape) < 1:
        raise FileError(
            f"expected a table of real numbers, but found {dtype.name} of shape {shape}"
        )
    require_variables_within_limit(shape[1])
    require_cells_within_limit(size := math.prod(shape))
    if len(data) - stream.tell() < size * dtype.itemsize:
        raise FileError(f"the array of shape {shape} is truncated")
    with np.errstate(all="ignore"):
        values = np.frombuffer(data, dtype, size, stream.tell()).astype(float)
    if np.isinf(values).any():
        raise FileError("the array holds an infinite value")
    return values.reshape(shape, order="F" if by_columns else "C")
