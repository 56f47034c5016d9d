"""Curves over time. Knows no robots."""
