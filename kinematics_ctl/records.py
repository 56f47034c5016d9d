"""Blocks of named numbers and arrays that kernels share. Passing one costs a single pointer.

A record is declared as a class of annotations: `float`, `int`, `bool`, or `Annotated[Array, *shape]`.
"""

from functools import cache
from typing import Any, TypeVar, get_args, get_type_hints

import numpy as np

from kinematics_ctl.arrays import Indices
from kinematics_ctl.compiled import IS_COMPILED

_Record = TypeVar("_Record")


def allocate(declaration: type[_Record]) -> _Record:
    """A record full of zeros."""
    block = np.zeros(1, _layout(declaration)).view(np.recarray)[0]
    if IS_COMPILED:
        return block
    # Uncompiled code reads a plain object's attributes many times faster than a NumPy record's.
    plain = declaration()
    vars(plain).update({name: block[name] for name in block.dtype.names})
    return plain


@cache
def _layout(declaration: type) -> np.dtype:
    fields: list[Any] = []
    for name, hint in get_type_hints(declaration, include_extras=True).items():
        if hint in (float, int, bool):
            fields.append((name, hint))
        else:
            kind, *shape = get_args(hint)
            fields.append((name, np.int64 if kind == Indices else np.float64, tuple(shape)))
    return np.dtype(fields, align=True)
