"""Attitude, noise and calibration."""

from ._attitude import estimate_attitude, knows_north

__all__ = ["estimate_attitude", "knows_north"]
