import numpy as np
import pytest

from kinematics_ctl.errors import InputError
from kinematics_ctl.perception.decoding import decode_cloud, decode_image

messages = pytest.importorskip("sensor_msgs.msg")
POINTS = np.arange(36.0).reshape(3, 4, 3)


def padded(rows, padding):
    return b"".join(row.tobytes() + b"\xff" * padding for row in rows)


def cloud_message(order="<", kind="f4", padding=0):
    offsets = {"z": 1, "intensity": 9, "x": 17, "y": 27}
    layout = {"names": list(offsets), "formats": [order + kind] * 4, "offsets": list(offsets.values()), "itemsize": 37}
    table = np.zeros((3, 4), dtype=layout)
    table["x"], table["y"], table["z"] = np.moveaxis(POINTS, -1, 0)
    datatype = messages.PointField.FLOAT32 if kind == "f4" else messages.PointField.FLOAT64
    return messages.PointCloud2(
        height=3,
        width=4,
        fields=[messages.PointField(name=name, offset=at, datatype=datatype, count=1) for name, at in offsets.items()],
        is_bigendian=order == ">",
        point_step=37,
        row_step=4 * 37 + padding,
        data=padded(table, padding),
    )


def image_message(order="<", encoding="32FC1", padding=0):
    pixels = POINTS[..., 0].astype(order + ("f4" if encoding == "32FC1" else "u2"))
    step, data = pixels[0].nbytes + padding, padded(pixels, padding)
    return messages.Image(height=3, width=4, encoding=encoding, is_bigendian=int(order == ">"), step=step, data=data)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("padding", [0, 3])
def test_any_field_order_padding_and_byte_order(order, padding):
    for kind in ("f4", "f8"):
        np.testing.assert_array_equal(decode_cloud(cloud_message(order, kind, padding)), POINTS)
    for encoding in ("32FC1", "16UC1"):
        np.testing.assert_array_equal(decode_image(image_message(order, encoding, padding)), POINTS[..., 0])


def test_an_empty_cloud_has_no_points():
    assert decode_cloud(messages.PointCloud2()).size == 0


@pytest.mark.parametrize(
    ("make", "field", "value", "reason"),
    [
        (image_message, "encoding", "rgb8", "'rgb8' is not depth"),
        (image_message, "step", 8, "too few for 4 entries"),
        (image_message, "height", 2**32 - 1, "The data has 48 bytes"),
        (image_message, "height", 2, "The data has 48 bytes"),
        (image_message, "width", 0, "no pixels"),
        (cloud_message, "fields", [], "no field 'x'"),
        (cloud_message, "fields", [messages.PointField(name="x", datatype=3)], "holds no floats"),
        (cloud_message, "point_step", 20, "ends beyond its point_step"),
        (cloud_message, "data", b"short", "The data has 5 bytes"),
        (cloud_message, "height", 0, "data but no points"),
    ],
)
def test_a_malformed_message_is_refused(make, field, value, reason):
    message = make()
    setattr(message, field, value)
    with pytest.raises(InputError, match=reason):
        (decode_image if make is image_message else decode_cloud)(message)
