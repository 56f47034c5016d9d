"""Runs a `MoveTo` and judges its positions alone, by finite differences."""

import numpy as np

PANDA_ACCELERATION = np.array([15, 7.5, 10, 12.5, 15, 20, 20])
PANDA_JERK = 500 * PANDA_ACCELERATION


def run(move, cycles=None):
    """The references of so many cycles, or of all up to the arrival."""
    if cycles is not None:
        return [move.step() for _ in range(cycles)]
    references = [move.step()]
    while not references[-1].done:
        references.append(move.step())
        assert len(references) < 200_000, "it does not arrive"
    return references


def positions(references):
    return np.array([reference.position for reference in references])


def assert_within_limits(references, limits, dt, *, in_range=True, velocity=None):
    q = positions(references)
    q = np.vstack([q, q[-1:], q[-1:], q[-1:]]) if references[-1].done else q
    if in_range:
        assert (q >= limits.lower).all() and (q <= limits.upper).all()
    rates = limits.velocity if velocity is None else velocity, limits.acceleration, limits.jerk
    for order, limit in enumerate(rates, start=1):
        excess = np.abs(np.diff(q, order, axis=0)) - limit * dt**order * (1 + 1e-6)
        assert excess.max(initial=0.0) < 1e-12, f"derivative {order}, {np.unravel_index(excess.argmax(), excess.shape)}"


def random_target(rng, limits):
    """A posture of which about one joint in five is right at an end of its range."""
    span = limits.upper - limits.lower
    return np.clip(rng.uniform(limits.lower - span / 8, limits.upper + span / 8), limits.lower, limits.upper)
