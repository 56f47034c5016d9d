"""Clouds as a camera driver sends them."""

import array

import numpy as np
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header


def cloud_message(grid, frame, stamp):
    """From height x width x 3 points. Each takes 16 bytes."""
    padded = np.pad(grid.astype("<f4"), ((0, 0), (0, 0), (0, 1)))
    cloud = PointCloud2(header=Header(stamp=stamp, frame_id=frame), height=len(grid), width=grid.shape[1])
    cloud.fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
    cloud.point_step, cloud.row_step, cloud.data = 16, padded[0].nbytes, array.array("B", padded.tobytes())
    return cloud
