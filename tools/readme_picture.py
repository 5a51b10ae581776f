"""Draw the README's picture: python -m tools.readme_picture"""

import pdrkit
from pdrkit import datasets, view

from .refresh import ROOT, still_picture

if __name__ == "__main__":
    walk = datasets.load("first-walk")["walk"]
    start = walk.rec.between(0, 12)
    signal = view.plot_steps(start, pdrkit.detect_steps(start))
    track = view.plot_track(pdrkit.estimate_track(walk.rec), truth=walk.truth)
    signal.update_layout(title="What the phone felt")
    signal.data = [trace for trace in signal.data if trace.name != "threshold"]
    figure = view.beside(signal, track.update_layout(title="Where it went (simulated walk)"))
    picture = still_picture(figure.update_layout(height=320).to_plotly_json())
    (ROOT / "docs" / "first-walk.png").write_bytes(picture)
