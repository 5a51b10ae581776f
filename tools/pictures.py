"""Draw the pictures of the README and the manual: python -m tools.pictures"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import plotly.graph_objects as go

import pdrkit
from pdrkit import Recording, Track, datasets, sim, view
from pdrkit.core import Truth

from .refresh import ROOT, still_picture

ROUTE = sim.Route().pause(2).walk(25).turn(np.pi / 2).walk(15).turn(np.pi / 2).walk(12).pause(1)


def first_walk() -> go.Figure:
    """The README's picture."""
    walk = datasets.load("first-walk")["walk"]
    start = walk.rec.between(0, 12)
    signal = view.plot_steps(start, pdrkit.detect_steps(start))
    track = view.plot_track(pdrkit.estimate_track(walk.rec), truth=walk.truth)
    signal.update_layout(title="What the phone felt")
    signal.data = [trace for trace in signal.data if trace.name != "threshold"]
    figure = view.beside(signal, track.update_layout(title="Where it went (simulated walk)"))
    return figure.update_layout(height=320)


def faults(rec: Recording) -> dict[str, Callable[[], Track]]:
    """For each symptom in docs/troubleshooting.md, the track of `rec` with that one fault."""
    acc, gyro, mag = (getattr(rec, name) for name in ("acc", "gyro", "mag"))
    kept = (rec.t < 8) | (rec.t > 16)

    def track(changed: Recording) -> Track:
        return pdrkit.estimate_track(changed, heading=0)

    blind = replace(rec, mag=None)
    return {
        "Mirrored": lambda: track(replace(blind, acc=-acc)),
        "Turned": lambda: pdrkit.estimate_track(blind),
        "Too small": lambda: pdrkit.estimate_track(rec, length_model=lambda rec, steps: 0.5),
        "A piece missing": lambda: track(Recording(rec.t[kept], acc[kept], gyro[kept], mag[kept])),
        "Corners too wide": lambda: track(replace(blind, gyro=0.6 * gyro)),
        "Bent": lambda: track(
            replace(blind, gyro=gyro + np.outer(rec.t > 4, acc[:100].mean(axis=0)) * 0.003)
        ),
    }


def symptom(title: str, track: Track, truth: Truth) -> go.Figure:
    """One faulty track beside the truth."""
    paths = {"truth": np.asarray(truth.xyz), "track": track.xyz}
    lines = [view.line(xyz[:, 0], xyz[:, 1], name) for name, xyz in paths.items()]
    return view.figure(*lines, x="x (m)", y="y (m)", title=title, equal=True)


def main() -> None:
    """Write every picture into docs/."""
    walk = sim.simulate(ROUTE)
    maps = [symptom(title, make(), walk.truth) for title, make in faults(walk.rec).items()]
    pictures = {
        "first-walk": first_walk(),
        "symptoms-1": view.beside(*maps[:3]).update_layout(height=330),
        "symptoms-2": view.beside(*maps[3:]).update_layout(height=330),
    }
    for name, figure in pictures.items():
        (ROOT / "docs" / f"{name}.png").write_bytes(still_picture(figure.to_plotly_json()))


if __name__ == "__main__":
    main()
