# SPDX-License-Identifier: GPL-3.0-or-later
"""MAT-files of version 7.3, and other HDF5 files of plain arrays."""

import contextlib
import math
import re
from functools import partial
from typing import Any, Iterator

import numpy as np

from ..files.source import Unreadable
from ..files.variables import MAX_VARIABLES
from .arrays import COMPLEX, NO_ARRAY, Array, variables_table
from .origin import Origin
from .table import Pieces, Table

_SLAB_SAMPLES = 2**14
_MAX_CHUNK_BYTES = 2**28


def is_hdf5(start: bytes) -> bool:
    return b"\x89HDF\r\n\x1a\n" in (start[:8], start[512:520])


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (OSError, KeyError, RuntimeError, TypeError, UnicodeError) as error:
        raise Unreadable(f"HDF5 cannot read it ({error}); copy or save it again") from None


def _values(dataset: Any, first: int, count: int) -> Pieces:
    """Either all of an array whose first long axis is time, or one channel of any other."""
    shape = dataset.shape or (1,)
    axis = int(np.argmax(shape))
    index: list[Any] = ([slice(None)] * len(shape) if count == dataset.size
                        else list(np.unravel_index(first, shape)))
    # HDF5 unpacks a whole chunk to give any part of it.
    chunk = dataset.chunks[axis] if dataset.chunks else 1
    step = max(chunk, _SLAB_SAMPLES - _SLAB_SAMPLES % chunk)
    for at in range(0, shape[axis], step):
        index[axis] = slice(at, at + step)
        with _explained():
            slab = dataset[tuple(index) if dataset.shape else ()]
        yield np.ravel(slab)


def _array(name: str, dataset: Any) -> Array | None:
    kind = dataset.attrs.get("MATLAB_class", b"")
    if "OCTAVE_NEW_FORMAT" in dataset.parent.attrs and name.endswith("/value"):
        # Octave keeps each variable in a group, beside its type.
        name, kind = name.removesuffix("/value"), dataset.parent["type"][()]
    if (name.startswith("#") or dataset.shape is None or dataset.dtype.kind == "S"
            or re.search("char|string", str(kind)) or "MATLAB_empty" in dataset.attrs):
        return None
    shape, fault = dataset.shape, ""
    if dataset.dtype.kind == "c" or dataset.dtype.names == ("real", "imag"):
        fault = COMPLEX
    elif (dataset.dtype.kind not in "biuf" or "MATLAB_sparse" in dataset.parent.attrs
          or "MATLAB_object_decode" in dataset.attrs):
        shape, fault = (1,), NO_ARRAY
    elif dataset.external or dataset.is_virtual or not dataset.id.get_storage_size():
        fault = "its samples are not in this file; save a copy that holds them"
    elif math.prod(dataset.chunks or ()) * dataset.dtype.itemsize > _MAX_CHUNK_BYTES:
        fault = "it is stored in chunks of more than 256 MiB; make them smaller with h5repack"
    return Array(name, shape, partial(_values, dataset), fault)


def read_hdf5(origin: Origin) -> Table:
    import h5py

    if origin.is_pipe:
        raise Unreadable("HDF5 cannot be read from a pipe; save it to a file")
    arrays: list[Array] = []

    def visit(name: str, item: Any) -> bool | None:
        if isinstance(item, h5py.Dataset) and (array := _array(name, item)):
            arrays.append(array)
        return True if len(arrays) > MAX_VARIABLES else None

    with _explained():
        h5py.File(origin.path, "r").visititems(visit)
    return variables_table(origin, "mat" if origin.read(0, 6) == b"MATLAB" else "hdf5", arrays)
