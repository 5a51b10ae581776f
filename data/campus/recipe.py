"""A simulated walk of 2.6 km round a campus 500 m square, with GPS and a plan with heights.

This is `sim.campus_walk(0)`: half an hour of accelerometer and gyroscope at 25 Hz, a fix each
second, and no compass. The sensor slips by 20° at `truth.extras["slip_time"]`. The truth is
thinned to 5 Hz. Trees and lamp posts are in `sim.campus()`, and `sim.film` renders the stereo
images. study.json holds the results of chapter 14's study, and study.py rebuilds it.
"""

from dataclasses import replace

from pdrkit import sim
from pdrkit.core import Walk


def build() -> dict[str, Walk]:
    walk = sim.campus_walk(0)
    sampled = ("t", "xyz", "attitude", "heading", "floor")
    truth = replace(walk.truth, **{name: getattr(walk.truth, name)[::5] for name in sampled})
    return {"walk": replace(walk, truth=truth)}
