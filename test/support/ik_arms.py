"""The arms that inverse kinematics is measured on: all of ../shared/robots, and those of example-robot-data."""

import numpy as np

from kinematics_ctl.formats.robot_loader import read_description
from support.exact_body import example_arm, pin, pinocchio_q, random_postures, shared_arm

_SHARED = {
    "panda": ("panda/franka_description/robots/panda/panda.urdf", "panda_link8"),
    "ur5e": ("ur5e_xacro/ur_description/urdf/ur.urdf.xacro", "tool0"),
    "iiwa14": ("iiwa14/kuka_lbr_iiwa_support/urdf/lbr_iiwa_14_r820.urdf", "tool0"),
    "gen3": ("kinova_gen3/kortex_description/robots/gen3_2f85.urdf", "gen3_end_effector_link"),
    "so101": ("so101/SO101/so101_new_calib.urdf", "gripper_frame_link"),
    "baxter": ("baxter/baxter_description/urdf/baxter.urdf", "left_gripper"),
    "irb5400": ("abb_irb5400/abb_irb5400_support/urdf/irb5400.urdf", "tool0"),
    "gx4": ("epson_gx4_xacro/epson_robot_description/models/GX4-C251S/urdf/epson_robot.urdf.xacro", "j4_link"),
    "qarm": ("qarm/QARM/urdf/QARM.urdf", "END-EFFECTOR"),
}
_EXAMPLES = {
    "panda_description/urdf/panda": "panda_hand_tcp",
    **{f"ur_description/urdf/ur{n}{kind}_robot": "tool0" for n in (3, 5, 10) for kind in ("", "_joint_limited")},
    "kinova_description/robots/kinova": "j2s6s200_end_effector",
    "xarm_description/urdf/xarm7": "link7",
    "z1_description/urdf/z1": "link06",
    "so_arm_description/urdf/so100": "gripper",
    "so_arm_description/urdf/so101": "gripper_frame_link",
    "baxter_description/urdf/baxter": "right_gripper",
    "talos_data/robots/talos_left_arm": "arm_left_7_link",
    "tiago_description/robots/tiago_no_hand": "arm_7_link",
    "pr2_description/urdf/pr2": "r_wrist_roll_link",
}
ARM_NAMES = [*_SHARED, *(f"example {file.rpartition('/')[2]}" for file in _EXAMPLES)]


class IkArm:
    """A robot, with Pinocchio's forward kinematics to set targets and to judge answers."""

    def __init__(self, name):
        if name in _SHARED:
            file, tip = _SHARED[name]
            self.arm = shared_arm(file, tip=tip, xacro_args={"ur_type": "ur5e"} if name == "ur5e" else None)
        else:
            file = next(file for file in _EXAMPLES if file.endswith(f"/{name.split()[1]}"))
            self.arm = example_arm(f"{file}.urdf", tip=_EXAMPLES[file])
        self.robot = self.arm.load()
        self.model = pin.buildModelFromXML(read_description(self.arm.path, xacro_args=self.arm.xacro_args))
        self.data = self.model.createData()
        limits = self.robot.limits
        self.middle = (
            np.where(limits.continuous, 0.0, limits.lower) / 2 + np.where(limits.continuous, 0.0, limits.upper) / 2
        )

    def pose(self, q):
        pin.framesForwardKinematics(self.model, self.data, pinocchio_q(self.model, self.robot, q))
        base, tip = (self.data.oMf[self.model.getFrameId(link, pin.BODY)] for link in (self.robot.base, self.robot.tip))
        return base.actInv(tip).homogeneous.copy()

    def reachable_poses(self, count, seed=0):
        return [self.pose(q) for q in random_postures(self.robot, count, seed)]

    def errors(self, q, target):
        pose = self.pose(q)
        return np.linalg.norm(pose[:3, 3] - target[:3, 3]), np.linalg.norm(pin.log3(pose[:3, :3].T @ target[:3, :3]))

    def solves(self, q, target):
        """Within the limits, 1e-5 m and 1e-5 rad."""
        limits = self.robot.limits
        return bool(np.all((limits.lower <= q) & (q <= limits.upper)) and max(self.errors(q, target)) <= 1e-5)
