"""The loops of the zero-velocity EKF and of its smoother, compiled by numba.

Chapter 09 writes the same filter with numpy matrices. Here it is spelt out in scalars, which
compile in seconds and skip the zeros of the transition matrix. Quaternions are x, y, z, w.
"""

import math

import numpy as np
from numba import njit

from ..core._arrays import Array
from ..core.frames import GRAVITY

# Where each part of the state begins. ANGLE is a small turn in the world frame, which is moved
# into the quaternion after each sample. RISE is the height gained since the last footprint.
POSITION, VELOCITY, ANGLE, ACC_BIAS, GYRO_BIAS, RISE = 0, 3, 6, 9, 12, 15
HEIGHT, CLIMB = POSITION + 2, VELOCITY + 2
SIZE = 16
# The columns of `variances`: the foot stands, it does not turn, it has not risen.
STANDING, RESTING, LEVEL = 0, 1, 2
# The columns of a logged update, after its SIZE gains.
SAMPLE, MEASURED, INNOVATION, VARIANCE = SIZE, SIZE + 1, SIZE + 2, SIZE + 3

Quaternion = tuple[float, float, float, float]
compiled = njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc"})


@compiled
def turn(x: float, y: float, z: float) -> Quaternion:
    """The quaternion of a rotation vector (rad)."""
    angle = math.sqrt(x * x + y * y + z * z)
    scale = math.sin(angle / 2) / angle if angle > 0 else 0.5
    return x * scale, y * scale, z * scale, math.cos(angle / 2)


@compiled
def multiply(p: Quaternion, q: Quaternion) -> Quaternion:
    """The rotation q, then p."""
    return (
        p[3] * q[0] + p[0] * q[3] + p[1] * q[2] - p[2] * q[1],
        p[3] * q[1] - p[0] * q[2] + p[1] * q[3] + p[2] * q[0],
        p[3] * q[2] + p[0] * q[1] - p[1] * q[0] + p[2] * q[3],
        p[3] * q[3] - p[0] * q[0] - p[1] * q[1] - p[2] * q[2],
    )


@compiled
def fill_rotation(R: Array, q: Quaternion) -> None:
    """Write the matrix of q into R."""
    x, y, z, w = q
    R[0, 0], R[0, 1], R[0, 2] = 1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)
    R[1, 0], R[1, 1], R[1, 2] = 2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)
    R[2, 0], R[2, 1], R[2, 2] = 2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)


@compiled
def propagate(
    x: Array, q: Quaternion, acc: Array, gyro: Array, k: int, dt: float, R: Array, f: Array
) -> Quaternion:
    """Strapdown from sample k - 1 to k, by the trapezoid rule. Returns the new attitude.

    Leaves its matrix in R, and the step's mean specific force, in the world frame, in f.
    """
    wx = (gyro[k - 1, 0] + gyro[k, 0]) / 2 - x[GYRO_BIAS]
    wy = (gyro[k - 1, 1] + gyro[k, 1]) / 2 - x[GYRO_BIAS + 1]
    wz = (gyro[k - 1, 2] + gyro[k, 2]) / 2 - x[GYRO_BIAS + 2]
    turned = multiply(q, turn(wx * dt, wy * dt, wz * dt))
    f[0] = f[1] = f[2] = 0.0
    for end in range(k - 1, k + 1):
        fill_rotation(R, turned if end == k else q)
        for i in range(3):
            for j in range(3):
                f[i] += R[i, j] * (acc[end, j] - x[ACC_BIAS + j]) / 2
    height = x[HEIGHT]
    for i in range(3):
        change = (f[i] - (GRAVITY if i == 2 else 0.0)) * dt
        x[POSITION + i] += (x[VELOCITY + i] + change / 2) * dt
        x[VELOCITY + i] += change
    x[RISE] += x[HEIGHT] - height
    return turned


@compiled
def transition(M: Array, R: Array, f: Array, dt: float) -> None:
    """M ← F M, where F carries the errors over dt. Each row is used before it is changed."""
    for j in range(SIZE):
        M[RISE, j] += dt * M[CLIMB, j]
        for i in range(3):
            after, before = (i + 1) % 3, (i + 2) % 3
            M[POSITION + i, j] += dt * M[VELOCITY + i, j]
            change = M[ANGLE + after, j] * f[before] - M[ANGLE + before, j] * f[after]  # angle × f
            for axis in range(3):
                change -= R[i, axis] * M[ACC_BIAS + axis, j]
            M[VELOCITY + i, j] += dt * change
        for i in range(3):
            change = 0.0
            for axis in range(3):
                change -= R[i, axis] * M[GYRO_BIAS + axis, j]
            M[ANGLE + i, j] += dt * change


@compiled
def transition_back(M: Array, R: Array, f: Array, dt: float) -> None:
    """M ← Fᵀ M: the lines of `transition` backwards, with source and target swapped."""
    for j in range(M.shape[1]):
        for i in range(3):
            for axis in range(3):
                M[GYRO_BIAS + axis, j] -= dt * R[i, axis] * M[ANGLE + i, j]
        for i in range(3):
            after, before = (i + 1) % 3, (i + 2) % 3
            change = dt * M[VELOCITY + i, j]
            for axis in range(3):
                M[ACC_BIAS + axis, j] -= R[i, axis] * change
            M[ANGLE + after, j] += f[before] * change
            M[ANGLE + before, j] -= f[after] * change
            M[VELOCITY + i, j] += dt * M[POSITION + i, j]
        M[CLIMB, j] += dt * M[RISE, j]


@compiled
def transpose(M: Array) -> None:
    """M ← Mᵀ."""
    for i in range(SIZE):
        for j in range(i):
            M[i, j], M[j, i] = M[j, i], M[i, j]


@compiled
def forget(M: Array, i: int) -> None:
    """Clear row and column i."""
    for j in range(SIZE):
        M[i, j] = M[j, i] = 0.0


@compiled
def update(x: Array, P: Array, i: int, value: float, variance: float, entry: Array) -> None:
    """The Kalman update for a measurement of state i alone; `entry` logs it for the smoother."""
    innovation, S = value - x[i], P[i, i] + variance
    for a in range(SIZE):
        entry[a] = P[i, a] / S
        x[a] += entry[a] * innovation
    for a in range(SIZE):
        scaled = entry[a] * S
        for b in range(SIZE):
            P[a, b] -= scaled * entry[b]
    entry[MEASURED], entry[INNOVATION], entry[VARIANCE] = i, innovation, S


@compiled
def run_filter(
    t: Array,
    acc: Array,
    gyro: Array,
    noise: Array,
    variances: Array,
    footprint: Array,
    drift: Array,
    with_yaw: bool,
    q: Quaternion,
    x: Array,
    P: Array,
    states: Array,
    quaternions: Array,
    spreads: Array,
    rotations: Array,
    forces: Array,
    log: Array,
) -> None:
    """Filter n samples from the attitude q, the state x and its covariance P.

    noise: (n, 6) squared noise densities of the accelerometer's and the gyroscope's axes.
    variances: (n, 3) of the three kinds of measurement; infinite where there is none.
    footprint: (n,) where RISE starts again. drift: (SIZE,) variance that each state gains in 1 s.

    Fills `states`, `quaternions` and `spreads` (the leading columns of P's three position rows).
    The last three arrays are for the smoother; with one row each they are only scratch space.
    """
    keep = len(rotations) == len(t)
    R, f, logged = rotations[0], forces[0], 0
    for k in range(len(t)):
        if k > 0:
            dt = t[k] - t[k - 1]
            if keep:
                R, f = rotations[k], forces[k]
            q = propagate(x, q, acc, gyro, k, dt, R, f)
            transition(P, R, f, dt)  # P ← F P Fᵀ + Q
            transpose(P)
            transition(P, R, f, dt)
            for i in range(3):
                for j in range(3):
                    for axis in range(3):
                        share = R[i, axis] * R[j, axis] * dt
                        P[VELOCITY + i, VELOCITY + j] += share * noise[k, axis]
                        P[ANGLE + i, ANGLE + j] += share * noise[k, 3 + axis]
            for i in range(SIZE):
                P[i, i] += drift[i] * dt
            if not with_yaw:
                forget(P, ANGLE + 2)

        # Independent measurements can be taken one at a time, which needs no matrix inverse.
        for m in range(7):
            kind, axis = m // 3, m % 3
            if variances[k, kind] == np.inf:
                continue
            i, value = RISE, 0.0
            if kind == STANDING:
                i = VELOCITY + axis
            elif kind == RESTING:
                i, value = GYRO_BIAS + axis, gyro[k, axis]
            entry = log[logged if keep else 0]
            update(x, P, i, value, variances[k, kind], entry)
            entry[SAMPLE] = k
            logged += 1

        q = multiply(turn(x[ANGLE], x[ANGLE + 1], x[ANGLE + 2]), q)
        x[ANGLE] = x[ANGLE + 1] = x[ANGLE + 2] = 0.0
        for i in range(SIZE):
            states[k, i] = x[i]
        if footprint[k]:
            x[RISE] = 0.0
            forget(P, RISE)
        quaternions[k, 0], quaternions[k, 1], quaternions[k, 2], quaternions[k, 3] = q
        for i in range(3):
            for j in range(spreads.shape[2]):
                spreads[k, i, j] = P[i, j]


@compiled
def run_smoother(
    t: Array,
    footprint: Array,
    with_yaw: bool,
    states: Array,
    spreads: Array,
    rotations: Array,
    forces: Array,
    log: Array,
    covariance: Array,
    pull: Array,
    N: Array,
    work: Array,
) -> None:
    """Correct the positions in `states` by what came later, and fill their `covariance`.

    This is the Rauch-Tung-Striebel smoother in Bryson and Frazier's form, which neither stores
    nor inverts whole covariances: the smoothed state is x + P pull, its covariance P - P N P.
    `pull` (SIZE, 1), `N` (SIZE, SIZE) and `work` (3, SIZE) start as zeros.
    """
    logged = len(log) - 1
    for k in range(len(t) - 1, -1, -1):
        for i in range(3):
            for a in range(SIZE):
                states[k, POSITION + i] += spreads[k, i, a] * pull[a, 0]
                total = 0.0
                for b in range(SIZE):
                    total += N[a, b] * spreads[k, i, b]
                work[i, a] = total
        for i in range(3):
            for j in range(3):
                total = spreads[k, i, j]
                for a in range(SIZE):
                    total -= work[i, a] * spreads[k, j, a]
                covariance[k, i, j] = total

        if footprint[k]:
            pull[RISE, 0] = 0.0
            forget(N, RISE)
        while logged >= 0 and log[logged, SAMPLE] == k:
            gain = log[logged]
            i, S = int(gain[MEASURED]), gain[VARIANCE]
            used, both = 0.0, 0.0
            for a in range(SIZE):
                total = 0.0
                for b in range(SIZE):
                    total += N[a, b] * gain[b]
                work[0, a] = total
                used += gain[a] * pull[a, 0]
                both += gain[a] * total
            pull[i, 0] += gain[INNOVATION] / S - used
            for a in range(SIZE):  # N ← (I - K H)ᵀ N (I - K H) + Hᵀ H / S
                N[i, a] -= work[0, a]
                N[a, i] -= work[0, a]
            N[i, i] += both + 1 / S
            logged -= 1

        if k > 0:
            if not with_yaw:
                pull[ANGLE + 2, 0] = 0.0
                forget(N, ANGLE + 2)
            R, f, dt = rotations[k], forces[k], t[k] - t[k - 1]
            transition_back(pull, R, f, dt)
            transition_back(N, R, f, dt)
            transpose(N)
            transition_back(N, R, f, dt)
