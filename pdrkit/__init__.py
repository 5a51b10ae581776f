"""Pedestrian dead reckoning: read a recording, find its steps, draw its track."""

from .core import InputError, Plan, Recording, Steps, Track

__all__ = ["InputError", "Plan", "Recording", "Steps", "Track"]
