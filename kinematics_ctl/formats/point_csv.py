"""Reads calibration points from a CSV file."""

from typing import NamedTuple

from kinematics_ctl.arrays import Array
from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.csv_table import Column, read_number_table
from kinematics_ctl.formats.text import PathLike

_LENGTHS = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_PIXELS = dict.fromkeys(("", "px", "pixel", "pixels"), 1.0)
_COLUMNS = (
    Column("u", ("u_x", "px", "pixel_x", "pixel_u", "image_x", "col", "column"), _PIXELS),
    Column("v", ("u_y", "py", "pixel_y", "pixel_v", "image_y", "row"), _PIXELS),
    Column("depth", ("d", "u_z"), _LENGTHS),
    *(Column(axis, (f"world_{axis}", f"{axis}_world", f"base_{axis}", f"robot_{axis}"), _LENGTHS) for axis in "xyz"),
)
_PLAUSIBLE_DEPTHS = (0.02, 50.0)


class MeasuredPoints(NamedTuple):
    """Rows of (u, v, depth) and of (x, y, z), in pixels and m, and the line of the file that each came from."""

    image: Array
    world: Array
    lines: list[int]


def read_point_csv(path: PathLike) -> MeasuredPoints:
    values, lines = read_number_table(path, _COLUMNS)
    for line, depth in zip(lines, values[:, 2], strict=True):
        if not _PLAUSIBLE_DEPTHS[0] <= depth <= _PLAUSIBLE_DEPTHS[1]:
            raise DescriptionError(
                f"{path}, line {line}: the depth reads as {depth:g} m. Delete invalid readings, write no mark between "
                "thousands, and give any unit other than m in the header, as in `depth (mm)`."
            )
    return MeasuredPoints(values[:, :3], values[:, 3:], lines)
