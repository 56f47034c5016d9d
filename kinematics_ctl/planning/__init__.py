"""Inverse kinematics and path optimisation."""
