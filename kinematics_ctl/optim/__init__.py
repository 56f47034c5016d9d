"""Numerical optimisation. Knows no robots."""
