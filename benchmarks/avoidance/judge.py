"""Runs a driver through an episode, and judges it with Pinocchio and Coal alone."""

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from benchmarks.avoidance.episodes import DT, DURATION, MAX_ACCELERATION

NOISE, SENSOR_RATE = 0.005, 30.0
_LEVER = 1.5  # m. No point of either arm is further from any joint.
_SLACK = 1e-6


@dataclass(frozen=True)
class Verdict:
    error: float
    rotation_error: float
    stray: float  # The tool's largest distance from the target.
    clearance: float
    broke_limit: bool

    @property
    def arrived(self):
        return self.error <= 1e-3 and self.rotation_error <= 1e-2

    @property
    def won(self):
        return self.arrived and self.clearance > 0.0 and not self.broke_limit


def run_episode(episode, driver, noisy=False):
    """A driver has `see(time, centers, velocities)` and `command(q, qd)`, which gives joint velocities.

    It sees the true balls in every cycle, or if `noisy`, only their noisy centres now and then, and no velocities.
    """
    arm, random = episode.arm, np.random.default_rng(episode.seed)
    steps = round(DURATION / DT)
    path, commands = np.empty((steps + 1, arm.size)), np.zeros((steps + 1, arm.size))
    path[0], sightings = episode.start, 0
    for step in range(steps):
        time = step * DT
        centers = episode.centers + time * episode.velocities
        if not noisy:
            driver.see(time, centers, episode.velocities)
        elif time >= sightings / SENSOR_RATE:
            driver.see(time, centers + random.normal(0.0, NOISE, centers.shape), None)
            sightings += 1
        # One cycle late: the arm still follows the last command while the next is computed.
        commands[step + 1] = driver.command(path[step].copy(), commands[max(step - 1, 0)].copy())
        path[step + 1] = path[step] + DT * commands[step]
    end = arm.pose(path[-1])
    return Verdict(
        error=float(np.linalg.norm(end[:3, 3] - episode.target[:3, 3])),
        rotation_error=float(np.linalg.norm(pin.log3(end[:3, :3].T @ episode.target[:3, :3]))),
        stray=max(float(np.linalg.norm(arm.pose(q)[:3, 3] - episode.target[:3, 3])) for q in path[::5]),
        clearance=_least_clearance(episode, path),
        broke_limit=not _keeps_limits(arm.model, path, commands),
    )


def _keeps_limits(model, path, commands):
    return bool(
        (path >= model.lowerPositionLimit - _SLACK).all()
        and (path <= model.upperPositionLimit + _SLACK).all()
        and (np.abs(commands) <= model.velocityLimit + _SLACK).all()
        and (np.abs(np.diff(commands, axis=0)) <= (MAX_ACCELERATION + _SLACK) * DT).all()
    )


def _least_clearance(episode, path):
    """Cycles are skipped only while arm and balls cannot have closed half of the gap, so no contact is missed."""
    closing = _LEVER * np.abs(np.diff(path, axis=0)).sum(axis=1) + DT * np.linalg.norm(episode.velocities, axis=1).max()
    closed = np.concatenate([[0.0], np.cumsum(closing)])
    least, step = np.inf, 0
    while step < len(path) and least > 0.0:
        gap = episode.arm.clearance(path[step], episode.centers + step * DT * episode.velocities)
        least = min(least, gap)
        step = max(step + 1, int(np.searchsorted(closed, closed[step] + gap / 2)) - 1)
    return least
