"""The virtual camera's ray casting, compiled by numba.

For each frame, `_render` keeps the walls and quadrics (cylinders and ellipsoids) that are in view.
It intersects each pixel's ray with them, turns the nearest depth into a disparity, and adds the
errors. Everything stands upright, so the pixels of a column share one ray over the ground.
"""

import numpy as np

from ..core import Array, announce_compilation, njit

NEAREST, FARTHEST = 0.3, 150.0  # m of depth; beyond, the disparity is under a quarter pixel
SKY = 1e9  # m
WIDEST = 1.2  # m aside for each metre of depth: just beyond the edge of the image


def render(frames: Array, rows: Array, columns: Array, scene: tuple[Array, ...]) -> Array:
    """Disparities (n, k) in px, at `rows` (n, k) of the given `frames` (n,) and `columns` (n,).

    `scene` is a `Scene` of _camera.py.
    """
    with announce_compilation("the virtual camera"):
        return _render(frames, rows, columns, tuple(scene))


@njit(cache=True, error_model="numpy")
def _render(frames: Array, rows: Array, columns: Array, scene: tuple[Array, ...]) -> Array:
    poses, walls, quadrics, shifts, offsets, patterns, sun, optics = scene
    focal, baseline, eye, step = optics[0], optics[1], optics[2], optics[5]
    image = np.empty(rows.shape, np.float32)
    near_walls, near_quadrics = np.empty((len(walls), 5)), np.empty((len(quadrics), 6))
    up, depth, leaves = np.empty(rows.shape[1]), np.empty(rows.shape[1]), np.empty(rows.shape[1])
    wrap = patterns.shape[1] - 1
    frame, wall_count, quadric_count = -1, 0, 0
    sun_right = sun_up = glare = 0.0
    for n in range(len(frames)):
        if frames[n] != frame:
            frame = frames[n]
            wall_count = _walls_in_view(poses[frame], walls, near_walls)
            quadric_count = _quadrics_in_view(poses[frame], quadrics, near_quadrics)
            aside = poses[frame, 3] - sun[0]
            sun_right, sun_up = np.tan(aside), np.tan(sun[1]) / np.cos(aside)
            up[0], depth[0] = sun_up, SKY
            _intersect_walls(sun_right, up[:1], eye, near_walls[:wall_count], depth[:1])
            glare = sun[2] / focal if np.cos(aside) > 0 and depth[0] == SKY else 0.0

        # A pixel's ray goes `right` and `up` by so many metres for each metre of depth.
        right, across = (columns[n] - optics[4]) / focal, (columns[n] + offsets[frame, 0]) & wrap
        for k in range(len(up)):
            up[k] = (optics[3] + shifts[frame, 0] - rows[n, k]) * (1 / focal)
            depth[k] = -eye / up[k] if up[k] < 0 else SKY
            leaves[k] = patterns[2, across, (rows[n, k] + offsets[frame, 1]) & wrap]
        _intersect_walls(right, up, eye, near_walls[:wall_count], depth)
        _intersect_quadrics(right, up, eye, near_quadrics[:quadric_count], leaves, depth)

        for k in range(len(up)):
            down = (rows[n, k] + offsets[frame, 1]) & wrap
            disparity = focal * baseline / depth[k] + shifts[frame, 1]
            if (right - sun_right) ** 2 + (up[k] - sun_up) ** 2 < glare**2:
                disparity = patterns[3, across, down]
            disparity += patterns[0, across, down] + patterns[1, across, down]
            if step:
                disparity = np.rint(disparity / step) * step
            image[n, k] = 0.0 if disparity < 0 else disparity
    return image


@njit(cache=True, inline="always")
def _seen_from(pose: Array, cos: float, sin: float, x: float, y: float) -> tuple[float, float]:
    """How far a place lies to the camera's right, and ahead of it."""
    east, north = x - pose[1], y - pose[2]
    return east * sin - north * cos, east * cos + north * sin


@njit(cache=True)
def _walls_in_view(pose: Array, walls: Array, near: Array) -> int:
    """Fill `near` with the walls ahead, in the camera's frame, and count them."""
    cos, sin, count = np.cos(pose[3]), np.sin(pose[3]), 0
    for i in range(len(walls)):
        x0, z0 = _seen_from(pose, cos, sin, walls[i, 0], walls[i, 1])
        x1, z1 = _seen_from(pose, cos, sin, walls[i, 2], walls[i, 3])
        beside = min(x0, x1) > WIDEST * max(z0, z1) or max(x0, x1) < -WIDEST * max(z0, z1)
        if max(z0, z1) > NEAREST and min(z0, z1) < FARTHEST and not beside:
            near[count, 0], near[count, 1], near[count, 2], near[count, 3] = x0, z0, x1, z1
            near[count, 4] = walls[i, 4]
            count += 1
    return count


@njit(cache=True)
def _quadrics_in_view(pose: Array, quadrics: Array, near: Array) -> int:
    """Fill `near` with the quadrics that are ahead at this moment, and count them."""
    cos, sin, count = np.cos(pose[3]), np.sin(pose[3]), 0
    for i in range(len(quadrics)):
        if quadrics[i, 8] <= pose[0] <= quadrics[i, 9]:
            age, radius = pose[0] - quadrics[i, 8], quadrics[i, 2]
            east = quadrics[i, 0] + age * quadrics[i, 6]
            north = quadrics[i, 1] + age * quadrics[i, 7]
            x, z = _seen_from(pose, cos, sin, east, north)
            # A matcher with blocks of seven pixels misses anything under two pixels wide.
            if -radius < z < min(FARTHEST, 300 * radius) and abs(x) < WIDEST * z + 2 * radius:
                near[count, 0], near[count, 1] = x, z
                for j in range(2, 6):
                    near[count, j] = quadrics[i, j]
                count += 1
    return count


@njit(cache=True, error_model="numpy")
def _intersect_walls(right: float, up: Array, eye: float, walls: Array, depth: Array) -> None:
    """Shorten each `depth` to that of the nearest wall which its ray does not clear."""
    for i in range(len(walls)):
        miss0, miss1 = walls[i, 0] - right * walls[i, 1], walls[i, 2] - right * walls[i, 3]
        if (miss0 > 0) != (miss1 > 0):
            z = walls[i, 1] + (walls[i, 3] - walls[i, 1]) * miss0 / (miss0 - miss1)
            if z > NEAREST:
                steepest = (walls[i, 4] - eye) / z
                for k in range(len(up)):
                    depth[k] = min(depth[k], z if up[k] <= steepest else SKY)


@njit(cache=True, error_model="numpy")
def _intersect_quadrics(
    right: float, up: Array, eye: float, quadrics: Array, leaves: Array, depth: Array
) -> None:
    """Shorten each `depth` to that of the nearest quadric, by solving a z² - 2 b z + c = 0."""
    flat = 1 + right**2
    for i in range(len(quadrics)):
        x, z, radius = quadrics[i, 0], quadrics[i, 1], quadrics[i, 2]
        if (x - right * z) ** 2 > flat * radius**2:
            continue
        bottom, top = quadrics[i, 3], quadrics[i, 4]
        middle, half = (bottom + top) / 2 - eye, (top - bottom) / 2
        leafy = quadrics[i, 5]
        squash = leafy * (radius / half) ** 2
        c = x**2 + z**2 + squash * middle**2 - radius**2
        for k in range(len(up)):
            a, b = flat + squash * up[k] ** 2, right * x + z + squash * up[k] * middle
            if b * b > a * c:
                hit = (b - np.sqrt(b * b - a * c)) / a
                if hit > NEAREST and abs(up[k] * hit - middle) <= half:
                    depth[k] = min(depth[k], max(hit + leafy * leaves[k], NEAREST))
