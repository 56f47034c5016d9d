"""Runs kinematics-ctl, in this process or in one of its own."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from typing import NamedTuple

from kinematics_ctl.cli.main import main

ROOT = Path(__file__).resolve().parents[2]


class Answer(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def complaint(self):
        """The one line with which bad input was refused."""
        assert (self.code, self.out) == (2, "")
        (line,) = [line for line in self.err.splitlines() if line.startswith("error: ")]
        assert self.err.endswith(f"{line}\n")
        return line


def kinematics_ctl(*words):
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            code = main([str(word) for word in words])
        except SystemExit as stop:
            code = stop.code
    return Answer(code, out.getvalue(), err.getvalue())


def start_command(*words, folder, **variables):
    return subprocess.Popen(
        [sys.executable, "-m", "kinematics_ctl.cli", *map(str, words)],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path]), **variables},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )


def arm_with_names(path, robot, joint, link):
    """Write a planar arm of three links, with the given names for itself, its second joint and its second link."""
    from xml.sax.saxutils import quoteattr

    from kinematics_ctl.formats.robot_loader import read_description

    text = read_description("planar3")
    for old, new in (("planar3", robot), ("joint2", joint), ("link2", link)):
        text = text.replace(f'"{old}"', quoteattr(new))
    path.write_text(text, encoding="utf-8")
    return path
