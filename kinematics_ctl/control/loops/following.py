"""Watches whether the arm keeps up with a position reference."""

import numpy as np

from kinematics_ctl.arrays import Array

FROZEN_AFTER = 0.5  # s without progress
_ALLOWED_LAG = 0.1  # s
_PROGRESS = 0.004  # rad or m


def unexplained(error: Array, velocity: Array) -> Array:
    """The part of the following error that an ordinary lag does not explain."""
    lag = velocity * _ALLOWED_LAG
    return error - np.clip(error, np.minimum(lag, 0.0), np.maximum(lag, 0.0))


class ProgressWatch:
    """Measures for how long an arm that is behind has come no nearer."""

    def __init__(self) -> None:
        self._mark: tuple[float, Array] | None = None

    def clear(self) -> None:
        self._mark = None

    def stalled_for(self, now: float, q: Array, error: Array) -> float:
        """Call this in each cycle in which the arm is behind by `error`, and `clear` in the others."""
        if self._mark is None or (q - self._mark[1]) @ error > _PROGRESS * np.linalg.norm(error):
            self._mark = now, q
        return now - self._mark[0]
