"""Times a stepper in closed loop: here, or in another Python environment, which runs this module as a program.

A stepper has `step(q, qd, target)`, which gives joint velocities. If it has `prepare(time)`, that is not timed.
"""

import subprocess
import sys
from importlib import import_module
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from time import perf_counter_ns, thread_time_ns

import numpy as np


class Loop:
    def __init__(self, module, name, scene, **settings):
        self.stepper = getattr(import_module(f"benchmarks.avoidance.{module}"), name)(scene, **settings)
        self.scene, self.cycle, self.q, self.qd = scene, 0, scene.start.copy(), np.zeros(len(scene.start))

    def run(self, cycles):
        """A row for each further cycle: the step's time in µs, then the posture."""
        rows, step, prepare = [], self.stepper.step, getattr(self.stepper, "prepare", None)
        for cycle in range(self.cycle, self.cycle + cycles):
            if prepare:
                prepare(cycle * self.scene.dt)
            q, qd, target = self.q, self.qd, self.scene.targets[cycle % len(self.scene.targets)]
            worked, began = thread_time_ns(), perf_counter_ns()
            qd = step(q, qd, target)
            # The processor time is the smaller only where another process interrupted the step.
            took = min(perf_counter_ns() - began, thread_time_ns() - worked)
            self.q, self.qd = q + self.scene.dt * qd, qd
            rows.append([took / 1e3, *q.tolist()])
        self.cycle += cycles
        return rows


class RemoteLoop:
    """A `Loop` in the interpreter `python`. Only one of the two processes works at a time."""

    def __init__(self, python, *arguments):
        self.pipe, theirs = Pipe()
        with theirs:
            command = [python, "-m", __name__, str(theirs.fileno())]
            self.process = subprocess.Popen(command, pass_fds=[theirs.fileno()], stdout=sys.stderr)
        self.pipe.send(arguments)

    def run(self, cycles):
        self.pipe.send(cycles)
        return self.pipe.recv()

    def close(self):
        self.pipe.close()
        self.process.wait()


def serve(pipe):
    loop = Loop(*pipe.recv())
    while True:
        try:
            cycles = pipe.recv()
        except EOFError:
            return
        pipe.send(loop.run(cycles))


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
