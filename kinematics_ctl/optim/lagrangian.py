"""The augmented Lagrangian: a program's costs and constraints as one function of φ."""

import numpy as np
from numpy.typing import NDArray

from kinematics_ctl.arrays import Array
from kinematics_ctl.optim.nlp import KINDS, NLP


class Lagrangian:
    """`Σ f + Σ sos² + μ Σ (eq + s)² + μ Σ max(0, ineq + s)²`, where the shift `s` is the multiplier over 2μ."""

    def __init__(self, nlp: NLP, penalty: float) -> None:
        kinds = np.repeat([KINDS.index(term.kind) for term in nlp.terms], [term.size for term in nlp.terms])
        self.f, self.sos, self.eq, self.ineq = (kinds == index for index in range(len(KINDS)))
        self.penalty = penalty
        self.shift = np.zeros(nlp.size)

    def value(self, phi: Array) -> float:
        pressed = self._pressed(phi)
        return self.cost(phi) + self.penalty * float(pressed @ pressed)

    def cost(self, phi: Array) -> float:
        return float(phi[self.f].sum() + phi[self.sos] @ phi[self.sos])

    def violations(self, phi: Array) -> Array:
        return np.abs(phi) * (self.eq | (self.ineq & (phi > 0.0)))

    def active(self, phi: Array) -> NDArray[np.bool_]:
        """The constraints that press."""
        return self.eq | (self.ineq & (phi + self.shift > 0.0))

    def derivatives(self, phi: Array, active: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The first and second derivative by each entry of φ, if the `active` constraints press."""
        second = 2.0 * (self.sos + self.penalty * active)
        return self.f + second * (phi + self.shift), second

    def update_multipliers(self, phi: Array) -> float:
        """Returns the largest change of a shift. It is zero once the constraints hold and only tight ones press."""
        previous, self.shift = self.shift, self._pressed(phi)
        return float(np.abs(self.shift - previous).max(initial=0.0))

    def stiffen(self, factor: float) -> None:
        self.penalty *= factor
        self.shift /= factor

    def _pressed(self, phi: Array) -> Array:
        return (phi + self.shift) * self.active(phi)
