"""Reads calibration points from a CSV file, as spreadsheets and people write it."""

import csv
import io
import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from kinematics_ctl.arrays import Array
from kinematics_ctl.errors import DescriptionError
from kinematics_ctl.formats.text import PathLike, read_text

MAX_POINTS = 20_000

_NAMES = {
    "u": ("u", "ux", "px", "pixelx", "pixelu", "imagex", "col", "column"),
    "v": ("v", "uy", "py", "pixely", "pixelv", "imagey", "row"),
    "depth": ("depth", "d", "uz"),
    **{axis: (axis, f"world{axis}", f"{axis}world", f"base{axis}", f"robot{axis}") for axis in "xyz"},
}
_COLUMNS = {name: column for column, names in _NAMES.items() for name in names}
_LENGTH_UNITS = {"": 1.0, "m": 1.0, "cm": 0.01, "mm": 0.001}
_PIXEL_UNITS = dict.fromkeys(("", "px", "pixel", "pixels"), 1.0)
_HEADING = re.compile(r"(.+?)(?:[ _]*[(\[/](?:in )?([^()\[\]]*)[)\]]?|[ _]+(?:in[ _])?(m|cm|mm|px|pixels?))?")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_SUMS = re.compile(r"(?i)(?:grand |sub)?(?:totals?|sum|mean|average):?")
_DELIMITERS = ",;\t| "
_HEADER_LINES, _LONGEST_HEADING = 100, 60
_PLAUSIBLE_DEPTHS = (0.02, 50.0)


class MeasuredPoints(NamedTuple):
    """Rows of (u, v, depth) and of (x, y, z), in pixels and m, and the line of the file that each came from."""

    image: Array
    world: Array
    lines: list[int]


class _Column(NamedTuple):
    name: str
    place: int
    factor: float


def read_point_csv(path: PathLike) -> MeasuredPoints:
    """The columns u, v, depth, x, y and z, in any order. A heading may give a unit, as in `depth (mm)`."""
    return parse_point_csv(read_text(path), str(path))


def parse_point_csv(text: str, source: str) -> MeasuredPoints:
    """What `read_point_csv` makes of the text of the file `source`."""
    lines = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").split("\n")
    start, delimiter, header = _find_header(lines, source)
    columns = _columns(header, f"{source}, line {start}")
    rows: dict[int, list[float]] = {}
    decimal_marks: dict[str, str] = {}
    for line, cells in _records(lines[start:], delimiter, start, source):
        where = f"{source}, line {line}"
        if _is_no_point(cells) or cells == header:
            continue
        if not rows and _is_row_of_units(cells, columns):
            columns[2:] = [column._replace(factor=_LENGTH_UNITS[_unit(cells[column.place])]) for column in columns[2:]]
            continue
        if any(cells[len(header) :]):
            raise DescriptionError(
                f"{where} has more cells than the header. With decimal commas, separate the cells with semicolons."
            )
        rows[line] = _numbers(cells + [""] * (len(header) - len(cells)), columns, decimal_marks, where)
        if len(rows) > MAX_POINTS:
            raise DescriptionError(f"{source} has more points than the limit of {MAX_POINTS:,}. Give a part of them.")
    table = np.reshape(list(rows.values()), (-1, 6))
    return MeasuredPoints(table[:, :3], table[:, 3:], list(rows))


def _records(lines: list[str], delimiter: str, skipped: int, source: str) -> list[tuple[int, list[str]]]:
    text = "\n".join(line.strip(" ") for line in lines)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        records = [(skipped + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise DescriptionError(f"{source}, line {skipped + reader.line_num}: {error}. Check the quotes.") from None
    swallowed = (line for _, cells in records for cell in cells for line in cell.split("\n")[1:])
    if any(line.count(delimiter) >= len(_NAMES) - 1 and re.search("[0-9]", line) for line in swallowed):
        raise DescriptionError(f"{source} has a quote that takes in whole rows. Close it, or remove it.")
    return records


def _find_header(lines: list[str], source: str) -> tuple[int, str, list[str]]:
    """The line that names the most columns, the delimiter with which it does, and its cells."""
    best: tuple[int, str, list[str]] = (0, ",", [])
    found: set[str | None] = set()
    for number, line in enumerate(lines[:_HEADER_LINES], 1):
        for delimiter in _DELIMITERS:
            cells = _records([line.lstrip("# ")], delimiter, number - 1, source)
            names = {_heading(cell)[0] for _, row in cells for cell in row} - {None}
            if len(names) > len(found):
                best, found = (number, delimiter, cells[0][1]), names
    missing = [name for name in _NAMES if name not in found]
    if missing:
        problem = f", line {best[0]} has no column {', '.join(missing)}" if found else " has no header"
        raise DescriptionError(f"{source}{problem}. Name the columns u, v, depth, x, y, z, in any order.")
    return best


def _heading(cell: str) -> tuple[str | None, str]:
    """The column that a cell of the header names, if any, and its unit."""
    parts = _HEADING.fullmatch(cell.lower()) if len(cell) <= _LONGEST_HEADING else None
    if not parts:
        return None, ""
    return _COLUMNS.get(re.sub(r"[\W_]", "", parts[1])), (parts[2] or parts[3] or "").strip()


def _columns(header: list[str], where: str) -> list[_Column]:
    columns: dict[str, _Column] = {}
    for place, cell in enumerate(header):
        name, unit = _heading(cell)
        if name is None:
            continue
        if name in columns:
            raise DescriptionError(
                f"{where}: both {header[columns[name].place]!r} and {cell!r} mean {name}. Rename one."
            )
        units = _PIXEL_UNITS if name in "uv" else _LENGTH_UNITS
        if unit not in units:
            raise DescriptionError(f"{where}: {cell!r} has an unknown unit. Use {' or '.join(filter(None, units))}.")
        columns[name] = _Column(name, place, units[unit])
    return [columns[name] for name in _NAMES]


def _is_no_point(cells: list[str]) -> bool:
    """An empty row, a spreadsheet's sums, or a comment, which `#1` and `#DIV/0!` among numbers are not."""
    if not any(cells) or any(_SUMS.fullmatch(cell) for cell in cells):
        return True
    return cells[0].startswith("#") and (not cells[0][1:2].strip() or not any(map(_NUMBER.fullmatch, cells)))


def _is_row_of_units(cells: list[str], columns: list[_Column]) -> bool:
    lengths = [_unit(cells[column.place]) for column in columns[2:] if column.place < len(cells)]
    return len(lengths) == 4 and all(unit and unit in _LENGTH_UNITS for unit in lengths)


def _unit(cell: str) -> str:
    return cell.lower().strip("()[] ")


def _numbers(cells: list[str], columns: list[_Column], decimal_marks: dict[str, str], where: str) -> list[float]:
    """`decimal_marks` gathers an example of each mark in the file. With both, one of them may group thousands."""
    numbers = []
    for name, place, factor in columns:
        cell = cells[place]
        number = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
        if not math.isfinite(number):
            raise DescriptionError(f"{where}: {name} is {cell!r:.40}. Give a plain number, or delete the row.")
        decimal_marks.update({mark: cell for mark in ".," if mark in cell})
        if len(decimal_marks) > 1:
            raise DescriptionError(
                f"{where}: the file has both {decimal_marks['.']!r:.40} and {decimal_marks[',']!r:.40}. "
                "Use one decimal mark, and none between thousands."
            )
        numbers.append(number * factor)
    if not _PLAUSIBLE_DEPTHS[0] <= numbers[2] <= _PLAUSIBLE_DEPTHS[1]:
        raise DescriptionError(
            f"{where}: the depth {cells[columns[2].place]:.40} reads as {numbers[2]:g} m. Delete invalid readings, "
            "write no mark between thousands, and give any unit other than m in the header, as in `depth (mm)`."
        )
    return numbers
