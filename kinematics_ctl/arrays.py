"""Array types, and the checks that turn a caller's numbers into them."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kinematics_ctl.errors import InputError

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]


def as_array(value: ArrayLike, name: str, shape: tuple[int | None, ...]) -> Array:
    """A fresh, finite, C-ordered float array of `shape`, in which None stands for any length."""
    try:
        array = np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be {_describe(shape)}, but got {value!r:.80}.") from error
    if array.shape != shape and (
        array.ndim != len(shape) or any(want not in (None, got) for want, got in zip(shape, array.shape, strict=True))
    ):
        raise InputError(f"{name} must be {_describe(shape)}, but got {_describe(array.shape)}.")
    if not np.isfinite(array).all():
        index = tuple(int(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise InputError(f"{name}{list(index) or ''} is {array[index]}. Give finite numbers only.")
    return array


def as_unit_vector(value: ArrayLike, name: str, size: int = 3) -> Array:
    """`value` scaled to length 1."""
    vector = as_array(value, name, (size,))
    length = math.hypot(*vector)
    if length < 1e-12:
        raise InputError(f"{name} is zero, so it has no direction. Give {size} numbers that are not all zero.")
    return vector / length


def as_positive(value: Any, name: str, *, or_zero: bool = False) -> float:
    """One finite number above zero."""
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not (0.0 < number < math.inf or (or_zero and number == 0.0)):
        raise InputError(f"{name} must be a number {'of 0 or more' if or_zero else 'above 0'}, but got {value!r:.80}.")
    return number


def _describe(shape: tuple[int | None, ...]) -> str:
    sizes = ["n" if size is None else str(size) for size in shape]
    if len(sizes) > 1:
        return f"an array of shape {' x '.join(sizes)}"
    return f"{sizes[0]} numbers" if sizes else "one number"
