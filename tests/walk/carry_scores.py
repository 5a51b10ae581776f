"""Scores of tracks against a dense true path, for the tests and the benchmark."""

from dataclasses import replace

import numpy as np

from pdrkit.core._arrays import interpolate


def without_north(rec):
    return replace(rec, mag=None, orientation=None)


def _best_turn(ours, true):
    return np.exp(1j * np.angle(np.sum(true * ours.conj())))


def path_scores(track, truth):
    """Distance error (%), median error of direction (°) and ATE (m), from a position a second.

    The track is first turned about its start to fit. A walker who moves while the track stands
    still counts as 90° off.
    """
    seen = truth.extras.get("seen", slice(None))
    known, xyz = truth.t[seen], truth.xyz[seen]
    t = np.arange(max(known[0], 0), known[-1])
    true, ours = (xy[:, 0] + 1j * xy[:, 1] for xy in (interpolate(t, known, xyz), track.at(t)))
    true, ours = true - true[0], ours - ours[0]
    went, said = true[2:] - true[:-2], ours[2:] - ours[:-2]
    off = np.where(
        said == 0, np.pi / 2, np.abs(np.angle(said * _best_turn(said, went) / (went + 1e-9)))
    )
    return {
        "distance": 100 * (np.abs(np.diff(ours)).sum() / np.abs(np.diff(true)).sum() - 1),
        "direction": np.degrees(np.median(off[np.abs(went) > 0.5])),
        "ATE": np.sqrt(np.mean(np.abs(ours * _best_turn(ours, true) - true) ** 2)),
    }
