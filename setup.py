from glob import glob

from setuptools import find_packages, setup

NAME = "kinematics_ctl"
NODES = ["ik_node", "move_to_node", "fake_arm_node"]
ROS_MESSAGES = ["sensor-msgs", "geometry-msgs", "trajectory-msgs", "visualization-msgs", "diagnostic-msgs", "std-srvs"]

setup(
    name=NAME,
    version="0.1.0",
    description="Moves robot arms round obstacles: ROS 2 nodes over a ROS-free kinematics library",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "sim/scenarios/*.yaml", "sim/page/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        *((f"share/{NAME}/{folder}", glob(f"{folder}/*.*")) for folder in ("launch", "config", "urdf")),
    ],
    install_requires=["numpy>=1.26", "scipy>=1.11", "PyYAML>=6"],
    extras_require={
        "all": ["numba>=0.59", "xacro", "trimesh", "pycollada", "matplotlib", "viser"],
        # Community builds of ROS 2 Kilted. An extra, so that they never shadow a sourced ROS.
        "ros": ["ros-rclpy[fastrtps]==9.1.2", *(f"ros-{name}==5.5.1" for name in ROS_MESSAGES)],
        "test": [
            "pytest<9.1",
            "hypothesis",
            "ruff==0.17.8",
            "mypy==2.5.0",
            "types-PyYAML",
            "pin",
            "example-robot-data",
            "daqp",
            "ruckig",
            "playwright",
        ],
    },
    entry_points={
        "console_scripts": [
            f"kinematics-ctl = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.{node}:main" for node in NODES),
        ]
    },
)
