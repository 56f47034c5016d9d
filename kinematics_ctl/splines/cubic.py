"""One cubic piece: its acceleration cost, and the duration that trades this cost against time."""

import math

from kinematics_ctl.compiled import kernel


@kernel
def stationary_duration(dd: float, dv: float, vv: float, alpha: float, shortest: bool) -> float:
    """The shortest or the longest τ at which α²τ + ψ has a minimum, for a move to rest. Takes δ·δ, δ·v and v·v.

    There the final deceleration is α: α²τ⁴ = |2vτ − 6δ|². The difference of the two sides is concave up to `bend` and
    convex after it, so Newton's method closes in on the first root from 0, and on the last from above.
    """
    bend = math.sqrt(2 * vv / 3) / alpha
    above = (math.sqrt(vv) + math.sqrt(vv + 6 * alpha * math.sqrt(dd))) / alpha
    for rising in (shortest, not shortest):
        tau = 0.0 if rising else above
        for _ in range(100):
            value = ((alpha * alpha * tau * tau - 4 * vv) * tau + 24 * dv) * tau - 36 * dd
            slope = (4 * alpha * alpha * tau * tau - 8 * vv) * tau + 24 * dv
            if slope <= 0.0 or (tau > bend if rising else tau < bend):
                break
            tau -= value / slope
            if value >= -1e-14 * slope * tau if rising else value <= 1e-14 * slope * tau:
                return tau
    return above
