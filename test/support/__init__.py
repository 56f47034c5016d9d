"""Oracles and fixtures that tests share."""
