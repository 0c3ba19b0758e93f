"""NumPy's .npy files. Nothing is ever unpickled."""

import io
import math
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd

from cvaropt.errors import InputError
from cvaropt.files.formats import limits
from cvaropt.files.formats.source import reading
from cvaropt.files.raw import RawTable

NPY_MAGIC = b"\x93NUMPY"


def _read_layout(file: IO[bytes], name: str) -> tuple[tuple[int, int], np.dtype, str]:
    """The shape as rows and columns, the type and the memory order. The file is left at its numbers."""
    major, _ = np.lib.format.read_magic(file)
    read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
    start = file.tell()
    # NumPy evaluates the header, and Python would warn of a stray escape in it. Its length comes first.
    if b"\\" in file.read(128)[2 if major == 1 else 4 :].partition(b"\n")[0]:
        raise InputError(f"{name} is damaged: its header does not describe an array of numbers.")
    file.seek(start)
    shape, fortran, dtype = read(file)
    if dtype.kind not in "fiu":
        held = "Python objects, which are never unpickled" if dtype.hasobject else f"{dtype} values"
        raise InputError(f"{name} holds {held}. Save an array of floats.")
    if len(shape) not in (1, 2) or min(shape) < 1:
        raise InputError(f"{name} must hold one series or a table of rows × columns, not shape {shape}.")
    return (shape[0], math.prod(shape[1:])), dtype, "F" if fortran else "C"


def read_npy(data: bytes, name: str) -> RawTable:
    """The array in a file's content."""
    with reading(name, "a .npy file"):
        file = io.BytesIO(data)
        shape, dtype, order = _read_layout(file, name)
        limits.check_shape(*shape, name)
        flat = np.frombuffer(data, dtype, math.prod(shape), file.tell()).astype(np.float64, copy=False)
    values = flat.reshape(shape, order="F" if order == "F" else "C")
    return RawTable(
        name, pd.DataFrame(values, index=pd.RangeIndex(1, shape[0] + 1), copy=False), [], unit="array row"
    )


def map_npy(path: Path) -> np.ndarray | None:
    """A read-only memory map of rows × columns, or None unless this is a .npy file of float64 or float32."""
    with reading(str(path), "a .npy file"), path.open("rb") as file:
        if file.read(len(NPY_MAGIC)) != NPY_MAGIC:
            return None
        file.seek(0)
        shape, dtype, order = _read_layout(file, str(path))
        if dtype not in (np.dtype(np.float64), np.dtype(np.float32)):
            return None
        return np.memmap(path, dtype, "r", file.tell(), shape, "F" if order == "F" else "C")
