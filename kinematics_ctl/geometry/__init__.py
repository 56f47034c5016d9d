"""Rotations, transforms, shapes, distances and the camera model."""
