"""Brings an arm that cannot reach its target to rest. Left alone, it would creep on for gains of a hair's breadth."""

import math

from kinematics_ctl.compiled import inner_kernel
from kinematics_ctl.control.step.braking import ramp
from kinematics_ctl.control.step.memory import Motion, Setup, Work

_FUTILE, _WORTHWHILE = 0.01, 0.05  # The share of the error that a radian of joint motion removes.


@inner_kernel
def settle(setup: Setup, motion: Motion, work: Work) -> None:
    """Fade out `work.allowed` where it gains next to nothing. Retreats that the guard demands still take place."""
    if work.unreachable + motion.frustration < 1e-4 or work.threat < math.inf or work.is_unfolding:
        return
    error = progress = speed = 0.0
    for joint in range(setup.joints):
        speed += work.allowed[joint] ** 2
    for k in range(6):
        if abs(work.feedforward[k]) > 1e-6:
            return
        error += work.error[k] ** 2
        for joint in range(setup.joints):
            progress += work.error[k] * work.jacobian[k, joint] * work.allowed[joint]
    if error * speed > 0.0 and error > 1e-7:
        held_back = ramp((work.unreachable + motion.frustration) / math.sqrt(error), 0.05, 0.15)
        share = 1.0 - held_back * (1.0 - ramp(progress / (error * math.sqrt(speed)), _FUTILE, _WORTHWHILE))
        for joint in range(setup.joints):
            work.allowed[joint] *= share
