"""Frames, joints, limits, kinematics, collision bodies and features."""
