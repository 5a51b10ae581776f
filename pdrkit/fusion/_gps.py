"""Satellite fixes as evidence: the paper's white-noise likelihood, and one with a bias state."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..core import Array, Gps, InputError, Track, as_array, check_type
from ._particles import Cloud, Source, squared_distance

RADIUS_68 = 1.51  # standard deviations; the circle that a phone reports holds 68% of its fixes
METRES_PER_HDOP = 3.0
USUAL_SPREAD = 4.0  # m, for a fix that states neither accuracy nor HDOP
MIN_SPREAD = 1.0  # m; the antenna is not at the walker's centre, nor the clocks quite in step
WHITE_SHARE = 0.6  # the error that is new in each fix, as a share of the stated spread
BIAS_TIME = 12.0  # s
GATE = 3.0  # standard deviations beyond which a fix is rejected
HUBER_LIMIT = 1.5  # standard deviations beyond which a fix that is accepted counts for less
# Seconds of rejected fixes before a restart. The paper saw fixes stay 40 m off for 30 s.
PATIENCE, SHORT_PATIENCE = 45.0, 3.0
STANDING = 10  # times as long a bias lasts for a walker who stands: the echoes stay the same
MAX_INTERVAL = 3.0  # s; one fix after a long silence must not use up all the patience
POOR = 5.0  # times the usual spread, at which a fix would only draw a spike


class Fixes(NamedTuple):
    """t: (m,) s. xy: (m, 2) m. spread: (m,) m, the standard deviation along each axis."""

    t: Array
    xy: Array
    spread: Array


def half_normal_source(gps: Gps, origin: ArrayLike, *, beta: float = METRES_PER_HDOP) -> Source:
    """Baranski and Strumillo's likelihood: half-normal in the distance, with σ = `beta` · HDOP.

    It takes every fix for independent evidence, which chapter 13 shows to be too bold.

    Parameters
    ----------
    gps : Gps
        The fixes. One without an HDOP gets it from its accuracy.
    origin : (2,) array
        The latitude and longitude (rad) of x = y = 0.
    beta : float
        Metres of spread for each unit of HDOP.

    Returns
    -------
    Source
    """
    _positive(beta=beta)
    gps = located(gps)
    xy = geodetic_to_local(gps.latitude, gps.longitude, origin)[:, :2]
    sigma = beta * _stated(gps.hdop, otherwise=spreads(gps) / METRES_PER_HDOP)

    def log_likelihood(cloud: Cloud, i: int) -> Array:
        return -0.5 / sigma[i] ** 2 * squared_distance(cloud.xy, xy[i])

    return Source(log_likelihood, gps.t, name="gps")


def gps_source(
    gps: Gps,
    origin: ArrayLike,
    *,
    bias_time: float = BIAS_TIME,
    gate: float = GATE,
    patience: float = PATIENCE,
) -> Source:
    """Fixes whose error is a slowly changing bias plus white noise, with outliers among them.

    Each particle runs a small Kalman filter on the bias that its own path implies. This is called
    Rao-Blackwellisation. Chapter 13 builds it.

    Parameters
    ----------
    gps : Gps
        The fixes.
    origin : (2,) array
        The latitude and longitude (rad) of x = y = 0.
    bias_time : float
        Seconds of walking in which the bias decays by a factor of e.
    gate : float
        The Mahalanobis distance from the cloud beyond which a fix is an outlier; inf accepts all.
    patience : float
        Seconds of outliers after which the filter starts again from the fixes; inf never does.

    Returns
    -------
    Source
    """
    _positive(bias_time=bias_time, gate=gate, patience=patience)
    fixes = fresh_fixes(gps, origin)
    return _with_bias(fixes, bias_time, gate, np.full(len(fixes.t), patience))


def early_restart_source(fixes: Fixes, restarts: ArrayLike) -> Source:
    """`gps_source`, made to restart at once near the times (s) at which an earlier run had to."""
    ahead = np.subtract.outer(restarts, fixes.t)
    failed = ((ahead >= 0) & (ahead < 1.5 * PATIENCE)).any(axis=0)
    return _with_bias(fixes, BIAS_TIME, GATE, np.where(failed, SHORT_PATIENCE, PATIENCE))


def _with_bias(fixes: Fixes, bias_time: float, gate: float, patience: Array) -> Source:
    dt = np.diff(fixes.t, prepend=-np.inf)

    def log_likelihood(cloud: Cloud, i: int) -> Array | None:
        memory, usual = cloud.memory, fixes.spread[i] ** 2
        decay = np.exp(-dt[i] / bias_time / (1 if cloud.walking else STANDING))
        bias = decay * memory.get("gps_bias", np.zeros((len(cloud), 2))).T
        variance = usual + decay**2 * (memory.get("gps_variance", usual) - usual)
        rejected_for, elapsed = memory.get("gps_rejected_for", 0.0), min(dt[i], MAX_INTERVAL)
        memory.update(gps_bias=bias.T, gps_variance=variance)

        # The gate is one for the whole cloud, so no particle gains by chasing an outlier.
        miss = fixes.xy[i, :, None] - cloud.xy.T
        allowed = usual * (1 + WHITE_SHARE**2) + miss.var(axis=1)
        if np.sum(miss.mean(axis=1) ** 2 / allowed) > gate**2:
            memory["gps_rejected_for"] = rejected_for + elapsed
            return None
        memory["gps_rejected_for"] = max(0, rejected_for - elapsed)

        innovation = miss - bias
        # A large innovation that passed the gate widens its own variance, and so counts less.
        jump = np.sum(innovation.mean(axis=1) ** 2) / HUBER_LIMIT**2 - innovation.var(axis=1).mean()
        S = max(variance + (WHITE_SHARE * fixes.spread[i]) ** 2, jump if np.isfinite(gate) else 0)
        gain = variance / S
        memory.update(gps_bias=(bias + gain * innovation).T, gps_variance=(1 - gain) * variance)
        return -0.5 * (innovation[0] ** 2 + innovation[1] ** 2) / S

    def restart(cloud: Cloud, weights: Array, i: int) -> tuple[float, float, float] | None:
        if not cloud.memory["gps_rejected_for"] > patience[i]:
            return None
        recent = slice(max(0, i - 2), i + 1)
        x, y = np.median(fixes.xy[recent], axis=0)
        return x, y, 2 * float(np.median(fixes.spread[recent]))

    return Source(log_likelihood, fixes.t, name="gps", restart=restart)


def gps_track(gps: Gps, *, start: ArrayLike = (0, 0), origin: ArrayLike | None = None) -> Track:
    """The fixes alone as a track, less the very poor ones, with z = 0.

    Parameters
    ----------
    gps : Gps
        The fixes.
    start : (2,) array
        Where the track begins, in m, unless `origin` is given.
    origin : (2,) array, optional
        The latitude and longitude (rad) of x = y = 0.

    Returns
    -------
    Track

    Examples
    --------
    >>> from pdrkit import core, fusion
    >>> fixes = core.Gps(t=[0, 5], latitude=[0.9, 0.900001], longitude=[0.2, 0.2])
    >>> round(fusion.gps_track(fixes).distance, 1)
    6.4
    """
    gps = located(gps)
    if not len(gps):
        raise InputError("There is no GPS fix with a position. Record outdoors, for longer.")
    notes = ["The track is the GPS fixes alone."]
    if (poor := spreads(gps) > POOR * np.median(spreads(gps))).any():
        notes.append(f"{poor.sum()} fixes that state a far worse accuracy than most were left out.")
        gps = gps[~poor]
    if origin is None:
        origin = origin_for(start, gps.latitude[0], gps.longitude[0])
    xy = geodetic_to_local(gps.latitude, gps.longitude, origin)[:, :2]
    moves = np.diff(xy @ [1, 1j], prepend=xy[0] @ [1, 1j])
    moved = np.flatnonzero(moves)
    heading = np.full(len(gps), np.pi / 2)
    if len(moved):  # standing, keep the heading of the last move
        latest = np.searchsorted(moved, np.arange(len(gps)), side="right") - 1
        heading = np.angle(moves[moved[latest.clip(0)]])
    covariance = np.multiply.outer(spreads(gps) ** 2, np.diag([1.0, 1.0, 0.0]))
    return Track(
        gps.t,
        np.column_stack([xy, np.zeros(len(xy))]),
        heading,
        covariance=covariance,
        origin=checked_origin(origin),
        notes=tuple(notes),
    )


def located(gps: Gps) -> Gps:
    """The fixes that have a time and a place, in order of time."""
    check_type("gps", gps, Gps, "the fixes of a recording, rec.gps")
    known = np.isfinite(gps.t + gps.latitude + gps.longitude)
    known &= (gps.latitude != 0) | (gps.longitude != 0)  # what receivers write before a fix
    return gps[np.flatnonzero(known)[np.argsort(gps.t[known], kind="stable")]]


def spreads(gps: Gps) -> Array:
    """Each fix's standard deviation along one axis, in m, from what the receiver states."""
    by_hdop = METRES_PER_HDOP * _stated(gps.hdop, np.full(len(gps), USUAL_SPREAD / METRES_PER_HDOP))
    return np.maximum(_stated(gps.accuracy, RADIUS_68 * by_hdop) / RADIUS_68, MIN_SPREAD)


def fresh_fixes(gps: Gps, origin: ArrayLike) -> Fixes:
    """Fixes in the local frame. One that repeats the place before it is stale, and left out."""
    gps = located(gps)
    xy = geodetic_to_local(gps.latitude, gps.longitude, origin)[:, :2]
    fresh = np.diff(xy, axis=0, prepend=np.inf).any(axis=1)
    return Fixes(gps.t[fresh], xy[fresh], spreads(gps)[fresh])


def _stated(column: Array | None, otherwise: Array) -> Array:
    """What a receiver states of each fix, and `otherwise` where that is missing or absurd."""
    if column is None:
        return otherwise
    return np.where(np.isfinite(column) & (column > 0), column, otherwise)


def _positive(**values: float) -> None:
    """Unlike core's `positive`, this allows infinity, which switches a gate or a restart off."""
    for name, value in values.items():
        if not value > 0:
            raise InputError(f"{name} is {value!r}; pass a number above 0.")


# --------------------------------------------------------------------------------------------------
# WGS84 latitude and longitude to metres east, north and up, and back.


def geodetic_to_local(
    latitude: ArrayLike, longitude: ArrayLike, origin: ArrayLike, height: ArrayLike = 0.0
) -> Array:
    """From WGS84 angles to metres east, north and up. Chapter 13 derives this.

    Parameters
    ----------
    latitude, longitude : array
        In rad.
    origin : (2,) array
        The latitude and longitude (rad) of x = y = 0, at height 0.
    height : array
        Metres above the ellipsoid. Plans and tracks leave it at 0.

    Returns
    -------
    (..., 3) array
        In m.

    Examples
    --------
    >>> import numpy as np
    >>> from pdrkit import fusion
    >>> place = fusion.geodetic_to_local(*np.radians([50.001, 10.001]), np.radians([50, 10]))
    >>> place[:2].round(1).tolist()
    [71.7, 111.2]
    """
    import pymap3d

    origin = checked_origin(origin)
    if np.any(np.abs(latitude) > np.pi / 2):
        raise InputError("A latitude lies beyond the pole. Convert degrees with np.radians.")
    place = np.array(np.broadcast_arrays(latitude, longitude, height), dtype=float)
    return np.stack(pymap3d.geodetic2enu(*place, *origin, 0.0, deg=False), axis=-1)


def local_to_geodetic(xy: ArrayLike, origin: ArrayLike) -> tuple[Array, Array]:
    """The inverse of `geodetic_to_local`, for places at height 0.

    Parameters
    ----------
    xy : (..., 2) array
        Metres east and north.
    origin : (2,) array
        The latitude and longitude (rad) of x = y = 0.

    Returns
    -------
    latitude, longitude : arrays
        In rad.
    """
    import pymap3d

    origin = checked_origin(origin)
    east, north = np.moveaxis(np.asarray(xy, dtype=float)[..., :2], -1, 0)
    up = np.zeros_like(east)
    for _ in range(3):  # the ground falls away below the tangent plane: 8 cm at 1 km
        found = pymap3d.enu2geodetic(east, north, up, *origin, 0.0, deg=False)
        latitude, longitude, height = (np.reshape(each, east.shape)[()] for each in found)
        up = up - height
    return latitude, longitude


def origin_for(xy: ArrayLike, latitude: float, longitude: float) -> tuple[float, float]:
    """The origin from which a place (rad) lies `xy` m east and north."""
    place, xy = checked_origin((latitude, longitude)), as_array("start", xy, 2)
    back = -xy
    for _ in range(4):  # north at the origin is not quite north at the place
        origin = checked_origin(np.array(local_to_geodetic(back, place)))
        back = back + geodetic_to_local(*place, origin)[:2] - xy
    return origin


def checked_origin(origin: ArrayLike) -> tuple[float, float]:
    """A latitude and a longitude in rad."""
    latitude, longitude = as_array("origin", origin, 2).tolist()
    if not (abs(latitude) <= np.pi / 2 and abs(longitude) <= 2 * np.pi):
        raise InputError(
            f"origin is ({latitude:g}, {longitude:g}). Pass latitude and longitude in rad."
        )
    return latitude, longitude
