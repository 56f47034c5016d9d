"""Moves a Panda to a target, swaps that for waypoints in mid-motion, and halves the speed on the way.

The waypoints are timed on a second thread while the loop goes on, as they would be beside a real arm.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

import kinematics_ctl as kc

robot = kc.load_robot("panda")
home = np.array([0.0, -0.5, 0.0, -2.0, 0.0, 1.5, 0.5])
route = home + np.array([[0.6], [-0.3], [0.0]]) * [1.0, 0.5, -1.0, 0.5, 1.0, 1.0, -1.0]

move = kc.MoveTo(robot, dt=0.002, profile="fastest", max_acceleration=8.0, max_jerk=2000.0)
move.reset(home)
move.set_target(home + 1.0)
references = [move.step() for _ in range(100)]
print(f"After 0.2 s, the target is {references[-1].time_to_target:.3f} s away.")

with ThreadPoolExecutor(1) as worker:
    lead, has_joined = 0.05, False
    while not has_joined:
        solving = worker.submit(move.request_waypoints(route, lead=lead).solve)
        while not solving.done():
            references.append(move.step())
            time.sleep(move.dt)
        has_joined, lead = move.follow(solving.result()), 2 * lead
print("The waypoints will be passed in", move.times_to_waypoints().round(3), "s.")

move.speed_override = 0.5
predicted, changed_at = move.step(0.0).time_to_target, len(references)
references.append(move.step())
while not references[-1].done:
    references.append(move.step())
print(f"At half speed: predicted {predicted:.3f} s, took {(len(references) - changed_at) * move.dt:.3f} s.")

q = np.array([reference.position for reference in references])
for order, name in enumerate(["velocity", "acceleration", "jerk"], start=1):
    peak = np.abs(np.diff(q, order, axis=0) / move.dt**order / getattr(move.limits, name)).max()
    print(f"The {name} peaked at {peak:.1%} of its limit.")
