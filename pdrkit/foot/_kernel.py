"""The loops of the zero-velocity EKF and of its smoother, compiled by numba.

Read `run_aided` in `_ekf.py` first: it is the same filter with numpy matrices, as in chapter 09.
Here it is spelt out in scalars, which compile in seconds and skip the zeros of the transition
matrix. Vectors, quaternions (x, y, z, w) and rotation matrices are tuples, which stay in the
processor's registers.
"""

import math
from typing import Any

import numpy as np

from ..core import Array, njit
from ..core.frames import GRAVITY

# Where each part of the state begins. ANGLE is a small turn in the world frame, which is moved
# into the quaternion after each sample.
POSITION, VELOCITY, ANGLE, ACC_BIAS, GYRO_BIAS, SIZE = 0, 3, 6, 9, 12, 15
WIDTH = 16  # rows end in a spare zero, as processors work on 4 or 8 numbers at a time
# A logged update is its gain, followed by these two.
INNOVATION, INNOVATION_VARIANCE = WIDTH, WIDTH + 1
SYMMETRISE_EVERY = 64  # samples; without it, hours of rounding lead to negative variances

Vector = tuple[float, float, float]
Matrix = tuple[Vector, Vector, Vector]
Quaternion = tuple[float, float, float, float]
OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
}
compiled = njit(cache=True, nogil=True, **OPTIONS)
# Python never calls the helpers, so less needs compiling for them.
NO_WRAPPERS: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inlined = njit(forceinline=True, **NO_WRAPPERS, **OPTIONS)


# --------------------------------------------------------------------------------------------------
# The filter.


@compiled
def run_filter(
    samples: tuple[Array, ...],
    q: Quaternion,
    start: Array,
    start_variances: Array,
    noise: Array,
    with_yaw: bool,
    results: tuple[Array, ...],
    history: tuple[Array, ...],
) -> None:
    """Filter from the attitude q, the state `start` (15,) and its variances.

    samples: the columns of a `Samples`.
    noise: the variance that each state gains in a second.
    with_yaw: whether there is a heading error. Song's filter has no such state.
    results: receive the arrays of a `Navigation`.
    history: receives what the smoother needs, unless its arrays are empty.
    """
    t, acc, gyro, variances, rest_rate, peak_noise = samples
    xyz, velocity, quaternions, acc_bias, gyro_bias, covariance = results
    steps, position_rows, log = history
    # Arrays of our own, whose size the compiler knows, make the loops three times as fast.
    x, P, entry = np.zeros(WIDTH), np.zeros((WIDTH, WIDTH)), np.empty(WIDTH + 2)
    for i in range(SIZE):
        x[i], P[i, i] = start[i], start_variances[i]
    angles = 3 if with_yaw else 2
    keep, logged = len(steps) > 0, 0

    for k in range(len(t)):
        if k > 0:
            dt = t[k] - t[k - 1]
            q, f = mechanise(x, q, acc, gyro, k, dt)
            R = as_matrix(q)
            transition(P, R, f, dt)  # P ← F P Fᵀ + Q
            transpose(P, POSITION, ACC_BIAS)  # the biases' own block is still symmetric
            transition(P, R, f, dt)
            for i in range(SIZE):
                P[i, i] += noise[i] * dt
            for axis in range(3):
                P[VELOCITY + axis, VELOCITY + axis] += peak_noise[k, 3] * dt
                clipped = peak_noise[k, axis] * dt
                if clipped > 0:
                    for i in range(angles):
                        for j in range(angles):
                            P[ANGLE + i, ANGLE + j] += R[i][axis] * R[j][axis] * clipped
            if k % SYMMETRISE_EVERY == 0:
                symmetrise(P)
            if keep:
                steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3] = q
                steps[k, 4], steps[k, 5], steps[k, 6] = f

        # Independent measurements can be taken one at a time, which needs no matrix inverse.
        count = measurements(variances, k)
        if count > 0:
            for m in range(count):
                i, value = (
                    (VELOCITY + m, 0.0) if m < 3 else (GYRO_BIAS + m - 3, rest_rate[k, m - 3])
                )
                update(x, P, i, value, variances[k, m // 3], entry)
                if keep:
                    for a in range(WIDTH + 2):
                        log[logged, a] = entry[a]
                    logged += 1
            q = product(turn(x[ANGLE], x[ANGLE + 1], x[ANGLE + 2]), q)
            x[ANGLE] = x[ANGLE + 1] = x[ANGLE + 2] = 0.0

        quaternions[k, 0], quaternions[k, 1], quaternions[k, 2], quaternions[k, 3] = q
        for i in range(3):
            xyz[k, i], velocity[k, i] = x[POSITION + i], x[VELOCITY + i]
            acc_bias[k, i], gyro_bias[k, i] = x[ACC_BIAS + i], x[GYRO_BIAS + i]
            for j in range(3):
                covariance[k, i, j] = P[i, j]
            if keep:
                for j in range(WIDTH):
                    position_rows[k, i, j] = P[i, j]


@inlined
def mechanise(
    x: Array, q: Quaternion, acc: Array, gyro: Array, k: int, dt: float
) -> tuple[Quaternion, Vector]:
    """Strapdown from sample k - 1 to k by the trapezoid rule, moving x on.

    Returns the new attitude, and the step's mean specific force in the world frame.
    """
    before = world_force(as_matrix(q), acc, k - 1, x)
    wx = (gyro[k - 1, 0] + gyro[k, 0]) / 2 - x[GYRO_BIAS]
    wy = (gyro[k - 1, 1] + gyro[k, 1]) / 2 - x[GYRO_BIAS + 1]
    wz = (gyro[k - 1, 2] + gyro[k, 2]) / 2 - x[GYRO_BIAS + 2]
    q = product(q, turn(wx * dt, wy * dt, wz * dt))
    after = world_force(as_matrix(q), acc, k, x)
    f = (before[0] + after[0]) / 2, (before[1] + after[1]) / 2, (before[2] + after[2]) / 2
    for i in range(3):
        change = (f[i] - (GRAVITY if i == 2 else 0.0)) * dt
        x[POSITION + i] += (x[VELOCITY + i] + change / 2) * dt
        x[VELOCITY + i] += change
    return q, f


@inlined
def world_force(R: Matrix, acc: Array, k: int, x: Array) -> Vector:
    """Reading k without its bias, in the world frame."""
    a = acc[k, 0] - x[ACC_BIAS], acc[k, 1] - x[ACC_BIAS + 1], acc[k, 2] - x[ACC_BIAS + 2]
    return dot(R[0], a), dot(R[1], a), dot(R[2], a)


@inlined
def transition(M: Array, R: Matrix, f: Vector, dt: float) -> None:
    """M ← F M, where F carries the errors over dt under the world-frame specific force f."""
    for j in range(WIDTH):
        v, angle = column(M, VELOCITY, j), column(M, ANGLE, j)
        acc_bias, gyro_bias = column(M, ACC_BIAS, j), column(M, GYRO_BIAS, j)
        for i in range(3):
            tipped = angle[i - 2] * f[i - 1] - angle[i - 1] * f[i - 2]  # angle × f
            M[POSITION + i, j] += dt * v[i]
            M[VELOCITY + i, j] += dt * (tipped - dot(R[i], acc_bias))
            M[ANGLE + i, j] -= dt * dot(R[i], gyro_bias)


@inlined
def measurements(variances: Array, k: int) -> int:
    """How many states sample k measures: none, the velocity, or the gyroscope's bias as well."""
    return 0 if variances[k, 0] == np.inf else 3 if variances[k, 1] == np.inf else 6


@inlined
def update(x: Array, P: Array, i: int, value: float, variance: float, entry: Array) -> None:
    """The Kalman update for a measurement of state i alone. `entry` receives what is logged."""
    innovation, S = value - x[i], P[i, i] + variance
    for a in range(WIDTH):
        entry[a] = P[i, a] / S
        x[a] += entry[a] * innovation
    for b in range(WIDTH):
        for a in range(SIZE):
            P[a, b] -= entry[a] * (entry[b] * S)
    entry[INNOVATION], entry[INNOVATION_VARIANCE] = innovation, S


# --------------------------------------------------------------------------------------------------
# The smoother.


@compiled
def run_smoother(
    t: Array, variances: Array, results: tuple[Array, ...], history: tuple[Array, ...]
) -> None:
    """Correct the positions in `results`, and their covariance, by all that came later.

    This is the Rauch-Tung-Striebel smoother in Bryson and Frazier's form, which neither stores
    nor inverts whole covariances: the smoothed state is x + P adjoint, and its covariance
    P - P N P.
    """
    xyz, covariance = results[0], results[5]
    steps, position_rows, log = history
    N, adjoint, work = np.zeros((WIDTH, WIDTH)), np.zeros(WIDTH), np.zeros(WIDTH)
    logged = len(log)

    for k in range(len(t) - 1, -1, -1):
        shift, reduction = position_correction(N, adjoint, position_rows, k)
        for i in range(3):
            xyz[k, i] += shift[i]
            for j in range(3):
                covariance[k, i, j] -= reduction[i][j]

        # Back through each update: N ← (I - K H)ᵀ N (I - K H) + Hᵀ H / S, and the adjoint too.
        for m in range(measurements(variances, k) - 1, -1, -1):
            i = VELOCITY + m if m < 3 else GYRO_BIAS + m - 3
            logged -= 1
            gain, S = log[logged], log[logged, INNOVATION_VARIANCE]
            adjoint[i] += log[logged, INNOVATION] / S - inner(gain, adjoint)
            times(N, gain, work)
            for a in range(SIZE):
                N[i, a] -= work[a]
                N[a, i] -= work[a]
            N[i, i] += inner(gain, work) + 1 / S

        # Back through the step: N ← Fᵀ N F and adjoint ← Fᵀ adjoint. To share the work, the adjoint
        # is put in N's spare column.
        if k > 0:
            R = as_matrix((steps[k, 0], steps[k, 1], steps[k, 2], steps[k, 3]))
            f, dt = (steps[k, 4], steps[k, 5], steps[k, 6]), t[k] - t[k - 1]
            for a in range(SIZE):
                N[a, SIZE] = adjoint[a]
            transition_back(N, R, f, dt)
            for a in range(SIZE):
                adjoint[a], N[a, SIZE] = N[a, SIZE], 0.0
            transpose(N, VELOCITY, SIZE)
            transition_back(N, R, f, dt)
            if k % SYMMETRISE_EVERY == 0:
                symmetrise(N)


@inlined
def position_correction(N: Array, adjoint: Array, rows: Array, k: int) -> tuple[Vector, Matrix]:
    """P adjoint and P N Pᵀ, where P is rows[k], the position's three rows of the covariance.

    All nine sums share one loop, which the compiler can then do several columns at a time.
    """
    x = y = z = xx = xy = xz = yy = yz = zz = 0.0
    for b in range(WIDTH):
        nx = ny = nz = 0.0  # column b of P N
        for a in range(VELOCITY, SIZE):
            nx += rows[k, 0, a] * N[a, b]
            ny += rows[k, 1, a] * N[a, b]
            nz += rows[k, 2, a] * N[a, b]
        px, py, pz = rows[k, 0, b], rows[k, 1, b], rows[k, 2, b]
        x, y, z = x + px * adjoint[b], y + py * adjoint[b], z + pz * adjoint[b]
        xx, xy, xz = xx + nx * px, xy + nx * py, xz + nx * pz
        yy, yz, zz = yy + ny * py, yz + ny * pz, zz + nz * pz
    return (x, y, z), ((xx, xy, xz), (xy, yy, yz), (xz, yz, zz))


@inlined
def transition_back(M: Array, R: Matrix, f: Vector, dt: float) -> None:
    """M ← Fᵀ M, for an M whose position rows are zero: nothing measures position."""
    for j in range(WIDTH):
        v, angle = column(M, VELOCITY, j), column(M, ANGLE, j)
        for i in range(3):
            axis = R[0][i], R[1][i], R[2][i]
            M[ANGLE + i, j] += dt * (f[i - 2] * v[i - 1] - f[i - 1] * v[i - 2])  # f × v
            M[ACC_BIAS + i, j] -= dt * dot(axis, v)
            M[GYRO_BIAS + i, j] -= dt * dot(axis, angle)


# --------------------------------------------------------------------------------------------------
# Vectors, quaternions and matrices.


@inlined
def dot(a: Vector, b: Vector) -> float:
    """The scalar product."""
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inlined
def inner(a: Array, b: Array) -> float:
    """The scalar product of two rows."""
    total = 0.0
    for i in range(WIDTH):
        total += a[i] * b[i]
    return total


@inlined
def times(N: Array, vector: Array, result: Array) -> None:
    """result ← N vector, for a symmetric N whose position rows are zero."""
    for b in range(WIDTH):
        total = 0.0
        for a in range(VELOCITY, SIZE):
            total += N[a, b] * vector[a]
        result[b] = total


@inlined
def column(M: Array, i: int, j: int) -> Vector:
    """The three numbers from M[i, j] downwards."""
    return M[i, j], M[i + 1, j], M[i + 2, j]


@inlined
def transpose(M: Array, first: int, stop: int) -> None:
    """Swap columns `first` to `stop` of M with its rows, from the diagonal on."""
    for j in range(first, stop):
        for i in range(j + 1, SIZE):
            M[i, j], M[j, i] = M[j, i], M[i, j]


@inlined
def symmetrise(M: Array) -> None:
    """M ← the mean of M and Mᵀ."""
    for i in range(SIZE):
        for j in range(i):
            M[i, j] = M[j, i] = (M[i, j] + M[j, i]) / 2


@inlined
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    """The product p q: the rotation q, then p."""
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] - p[0] * q[2] + p[1] * q[3] + p[2] * q[0],
        p[3] * q[2] + p[0] * q[1] - p[1] * q[0] + p[2] * q[3],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )


@inlined
def turn(x: float, y: float, z: float) -> Quaternion:
    """The quaternion of a rotation vector (rad)."""
    h = (x * x + y * y + z * z) / 4  # half the angle, squared
    if h < 2.5e-3:  # nearly always; the series is then exact to rounding, and much quicker
        scale = (1 - h / 6 * (1 - h / 20 * (1 - h / 42))) / 2
        w = 1 - h / 2 * (1 - h / 12 * (1 - h / 30))
    else:
        half = math.sqrt(h)
        scale, w = math.sin(half) / half / 2, math.cos(half)
    return x * scale, y * scale, z * scale, w


@inlined
def as_matrix(q: Quaternion) -> Matrix:
    """The rotation matrix of a unit quaternion, by rows."""
    x, y, z, w = q
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    )
