"""Keeps arrays that are slow to compute on disk, under a digest of all that they depend on."""

import hashlib
import os
import tempfile
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinematics_ctl.compiled import cache_folder

_MOST_BYTES = 512 * 2**20
_MOST_FILES = 2000

Arrays = tuple[NDArray[Any], ...]


def cached(inputs: Iterable[object], compute: Callable[[], Arrays]) -> Arrays:
    """What `compute` gives. An input is bytes, an array, or a value whose `repr` tells all about it."""
    digest = hashlib.sha256(_code_digest())
    for value in inputs:
        if isinstance(value, np.ndarray):
            value = f"{value.dtype}{value.shape}".encode() + value.tobytes()
        digest.update(hashlib.sha256(value if isinstance(value, bytes) else repr(value).encode()).digest())
    path = cache_folder() / "bodies" / f"{digest.hexdigest()[:32]}.npz"
    # Whatever keeps an entry from being read, it is computed again. The archive's checksums reveal damage.
    with suppress(Exception), zipfile.ZipFile(path) as archive:
        if archive.testzip() is None and archive.namelist():
            return tuple(np.lib.format.read_array(archive.open(name)) for name in archive.namelist())
    arrays = compute()
    with suppress(OSError):  # A read-only home only costs time.
        _store(path, arrays)
    return arrays


@cache
def _code_digest() -> bytes:
    return b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("body*.py")))


def _store(path: Path, arrays: Arrays) -> None:
    """Write under another name first, so that nodes which start together never read half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
        np.savez(file, *arrays)
    os.replace(file.name, path)
    total = 0
    for count, entry in enumerate(sorted(os.scandir(path.parent), key=lambda entry: -entry.stat().st_mtime)):
        total += entry.stat().st_size
        if total > _MOST_BYTES or count >= _MOST_FILES:
            os.unlink(entry)
