"""Blocks of named numbers and arrays that kernels share. Passing one costs a single pointer.

A record is declared as a class of annotations: `float`, `int`, `bool`, `Annotated[Array, *shape]`, or another record.
"""

from collections.abc import Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numpy as np

from kinematics_ctl.arrays import Indices
from kinematics_ctl.compiled import IS_COMPILED

_Record = TypeVar("_Record")


def allocate(declaration: type[_Record]) -> Sequence[_Record]:
    """One record full of zeros, as item 0 of a sequence. Numba takes that ten times faster than the record itself."""
    block = np.zeros(1, _layout(cast(Any, declaration)))
    return cast(Sequence[_Record], block if IS_COMPILED else [_plain(block[0])])


@cache
def _layout(declaration: type) -> np.dtype:
    fields: list[Any] = []
    for name, hint in get_type_hints(declaration, include_extras=True).items():
        if get_args(hint):
            kind, *shape = get_args(hint)
            fields.append((name, np.int64 if kind == Indices else np.float64, tuple(shape)))
        else:
            fields.append((name, hint if hint in (float, int, bool) else _layout(hint)))
    return np.dtype((np.record, np.dtype(fields, align=True)))


def _plain(value: Any) -> Any:
    """Uncompiled code reads a plain object's attributes many times faster than a NumPy record's."""
    names = value.dtype.names
    return SimpleNamespace(**{name: _plain(value[name]) for name in names}) if names else value
