"""Reads the bytes of sensor_msgs/Image and sensor_msgs/PointCloud2. Any object with their fields will do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kinematics_ctl.errors import InputError

_PIXEL_TYPES = {"32FC1": "f4", "16UC1": "u2", "mono16": "u2", "64FC1": "f8"}
_FIELD_TYPES = {7: "f4", 8: "f8"}


def decode_image(image: Any) -> NDArray[Any]:
    """The pixels, as floats in m or as uint16 in mm, without a copy."""
    if image.encoding not in _PIXEL_TYPES:
        raise InputError(f"The encoding {image.encoding!r:.40} is not depth. Send 32FC1 in m or 16UC1 in mm.")
    if not image.width or not image.height:
        raise InputError("The image has no pixels. Set its width and height.")
    pixel = _in_byte_order(_PIXEL_TYPES[image.encoding], image)
    return _grid(image, pixel, 0, pixel.itemsize, image.step)


def decode_cloud(cloud: Any) -> NDArray[np.floating]:
    """The points, as height x width x 3."""
    if not (cloud.width and cloud.height):
        if len(cloud.data):
            raise InputError("The cloud has data but no points. Set its width and height.")
        return np.empty((1, 0, 3))
    fields = {field.name.lower(): field for field in cloud.fields}
    # Many publishers of single-row clouds leave row_step unset.
    row_step = cloud.row_step if cloud.height > 1 else max(cloud.row_step, cloud.width * cloud.point_step)
    axes = []
    for name in "xyz":
        if name not in fields:
            raise InputError(f"The cloud has no field {name!r}, only {list(fields)!r:.80}. Send x, y and z.")
        if fields[name].datatype not in _FIELD_TYPES:
            raise InputError(f"The cloud's field {name!r} holds no floats. Send FLOAT32 or FLOAT64, in m.")
        number = _in_byte_order(_FIELD_TYPES[fields[name].datatype], cloud)
        if fields[name].offset + number.itemsize > cloud.point_step:
            raise InputError(f"The cloud's field {name!r} ends beyond its point_step of {cloud.point_step} bytes.")
        axes.append(_grid(cloud, number, fields[name].offset, cloud.point_step, row_step))
    return np.moveaxis(np.stack(axes), 0, -1)


def _in_byte_order(code: str, message: Any) -> np.dtype:
    return np.dtype((">" if message.is_bigendian else "<") + code)


def _grid(message: Any, number: np.dtype, offset: int, step: int, row_step: int) -> NDArray[Any]:
    data, height, width = memoryview(message.data), message.height, message.width
    if row_step < width * step:
        raise InputError(f"Rows are said to take {row_step} bytes, too few for {width} entries of {step} bytes.")
    if not (height - 1) * row_step + width * step <= data.nbytes <= height * row_step:
        raise InputError(f"The data has {data.nbytes} bytes, but {height} rows of {row_step} bytes are declared.")
    return np.ndarray((height, width), number, data, offset, (row_step, step))
