"""Runs drivers through the obstacle course, and prints a Markdown table for each variant."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module

import numpy as np

import kinematics_ctl as kc
from benchmarks.avoidance.episodes import GROUPS, make_episode
from benchmarks.avoidance.judge import NOISE, SENSOR_RATE, run_episode

# Label, module, class and settings. A module is imported when it is needed, so our rows run without the peers.
DRIVERS = {
    "ours": ("kinematics_ctl", "our_drivers", "ControllerDriver", {}),
    "local": ("kinematics_ctl, `look_ahead=0`", "our_drivers", "ControllerDriver", {"look_ahead": 0.0}),
    "pink": ("Pink", "pink_driver", "PinkDriver", {}),
    "mink": ("mink", "mink_driver", "MinkDriver", {}),
    "exact": ("Bare exact law", "law_driver", "LawDriver", {"law": kc.exact_avoidance}),
    "reduced": ("Bare reduced law", "law_driver", "LawDriver", {"law": kc.reduced_avoidance}),
    "approximate": ("Bare approximate law", "law_driver", "LawDriver", {"law": kc.approximate_avoidance}),
}
VARIANTS = {
    "exact": "Exact obstacles, in every cycle",
    "noisy": f"Obstacles with {1e3 * NOISE:g} mm of noise, at {SENSOR_RATE:g} Hz",
}
_ARMS = {"panda": "Panda", "ur5": "UR5"}
_episode = cache(make_episode)


def judge(driver, variant, case):
    _, module, name, settings = DRIVERS[driver]
    episode, make = _episode(*case), getattr(import_module(f"benchmarks.avoidance.{module}"), name)
    return run_episode(episode, make(episode, **settings), noisy=variant == "noisy")


def header():
    wins = [f"{_ARMS[arm]} {task}" for arm, task in GROUPS]
    strays = [f"{_ARMS[arm]} stray, mm" for arm, task in GROUPS if task == "hold"]
    names = ["Driver", *wins, "Wins", "Contacts", "Misses", "Broken limits", *strays]
    return f"| {' | '.join(names)} |\n|---|{'--:|' * (len(names) - 1)}"


def row(label, verdicts):
    """`verdicts` holds as many for each group, one group after the other."""
    each = len(verdicts) // len(GROUPS)
    groups = {group: verdicts[index * each : (index + 1) * each] for index, group in enumerate(GROUPS)}
    wins = [sum(verdict.won for verdict in group) for group in groups.values()]
    cells = [
        label,
        *wins,
        f"{sum(wins)} ({100 * sum(wins) / len(verdicts):.1f} %)",
        sum(verdict.clearance <= 0.0 for verdict in verdicts),
        sum(not verdict.arrived for verdict in verdicts),
        sum(verdict.broke_limit for verdict in verdicts),
        *(f"{1e3 * np.median([v.stray for v in group]):.1f}" for (_, task), group in groups.items() if task == "hold"),
    ]
    return f"| {' | '.join(map(str, cells))} |"


def parse_arguments():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.ArgumentDefaultsHelpFormatter)
    parser.add_argument("--episodes", type=int, default=200, help="in all, shared equally by the groups")
    parser.add_argument("--first-seed", type=int, default=0, help="each group counts its seeds up from this")
    parser.add_argument("--drivers", nargs="+", choices=DRIVERS, default=list(DRIVERS), help="the rows")
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=list(VARIANTS), help="the tables")
    parser.add_argument("--processes", type=int, default=2, help="how many episodes run at once")
    arguments = parser.parse_args()
    if arguments.episodes <= 0 or arguments.episodes % len(GROUPS):
        parser.error(f"--episodes must be a positive multiple of {len(GROUPS)}, the number of groups")
    if arguments.first_seed < 0 or arguments.processes < 1:
        parser.error("--first-seed must be 0 or more, and --processes 1 or more")
    return arguments


def main():
    arguments = parse_arguments()
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.episodes // len(GROUPS))
    cases = [(*group, seed) for group in GROUPS for seed in seeds]
    with ProcessPoolExecutor(arguments.processes) as pool:
        for variant in arguments.variants:
            print(f"\n{VARIANTS[variant]} (seeds {seeds[0]} to {seeds[-1]} in each group):\n\n{header()}", flush=True)
            for driver in arguments.drivers:
                print(row(DRIVERS[driver][0], list(pool.map(partial(judge, driver, variant), cases))), flush=True)


if __name__ == "__main__":
    main()
