"""Kernels for cubic pieces, each held as its position, velocity, acceleration and jerk at its start.

A motion of n joints is a table: `knots[k]` is when piece k starts, and `pieces[k]` is n x 4. Its last piece is at rest
and lasts for ever. Limits are n x 5, in the columns below.
"""

import math
from typing import TypeAlias

from kinematics_ctl.arrays import Array
from kinematics_ctl.compiled import inner_kernel, kernel

LOWER, UPPER, VELOCITY, ACCELERATION, JERK = range(5)
ROUNDING = 1e-12
"""A limit that is passed by no more than this counts as kept."""
LARGEST = 1e12
"""No number that is handed in may be larger, so that nothing overflows."""

State: TypeAlias = tuple[float, float, float]
"""The position, velocity and acceleration of one joint."""


@inner_kernel
def state_after(p: float, v: float, a: float, jerk: float, t: float) -> State:
    return p + t * (v + t * (a / 2 + t * jerk * (1 / 6))), v + t * (a + t * jerk / 2), a + t * jerk


@inner_kernel
def position_span(p: float, v: float, a: float, jerk: float, duration: float) -> tuple[float, float]:
    """The least and the greatest position within a piece."""
    end = state_after(p, v, a, jerk, duration)[0]
    low, high = min(p, end), max(p, end)
    discriminant = a * a - 2 * jerk * v
    if discriminant > 0.0:
        q = -(a + math.copysign(math.sqrt(discriminant), a))
        for t in (2 * v / q, q / jerk if jerk != 0.0 else 0.0):
            if 0.0 < t < duration:
                turn = state_after(p, v, a, jerk, t)[0]
                low, high = min(low, turn), max(high, turn)
    return low, high


@inner_kernel
def locate(knots: Array, count: int, t: float) -> int:
    """The last of the first `count` pieces that has started by `t`."""
    low, high = 0, count
    while high - low > 1:
        middle = (low + high) // 2
        if knots[middle] <= t:
            low = middle
        else:
            high = middle
    return low


@kernel
def sample(knots: Array, pieces: Array, count: int, t: float, state: Array) -> None:
    """Fill the 3 x n `state` with the positions, velocities and accelerations at `t`."""
    k = locate(knots, count, t)
    for i in range(pieces.shape[1]):
        state[0, i], state[1, i], state[2, i] = state_after(
            pieces[k, i, 0], pieces[k, i, 1], pieces[k, i, 2], pieces[k, i, 3], t - knots[k]
        )
