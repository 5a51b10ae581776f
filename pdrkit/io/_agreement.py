"""Making the sensors of a recording agree with each other, or saying that they do not."""

from typing import Any

import numpy as np

from ..core._arrays import Array
from ..core._health import WARNING
from ..core._physics import (
    AXIS_ORDERS,
    EXPLAINED,
    MPU_9250,
    UNEXPLAINED,
    explained,
    gyro_factor,
    spikes,
)
from ..core.frames import GRAVITY
from ._notes import count

HARD_IRON = 20.0  # µT
SPIKE = 5.0  # rad/s


def reconcile(t: Array, fields: dict[str, Any], notes: list[str], trust_unit: bool) -> None:
    """Mend or drop the gyroscope and the magnetometer in `fields`, where physics rules them out."""
    gyro, mag = fields.get("gyro"), fields.get("mag")
    if gyro is None:
        return
    if not gyro.any() and len(t) > 100 and mag is not None and np.ptp(mag, axis=0).max() > 10:
        del fields["gyro"]
        notes.append(
            f"{WARNING}the gyroscope reads zero while the compass turns, and was left out."
        )
        return
    if len(rows := spikes(gyro, SPIKE)):
        gyro = fields["gyro"] = gyro.copy()
        gyro[rows] = (gyro[rows - 1] + gyro[rows + 1]) / 2
        notes.append(f"gyro: {count(len(rows), 'isolated spike')} replaced by the readings beside.")
    if mag is None or explained(t, gyro, mag, HARD_IRON) > EXPLAINED:
        return

    factor = gyro_factor(t, gyro, mag, HARD_IRON) or 1.0
    if factor != 1 and explained(t, factor * gyro, mag, HARD_IRON) > EXPLAINED:
        true = "deg/s" if factor < 1 else "rad/s"
        if not trust_unit:
            fields["gyro"] = factor * gyro
        done = "Check the unit that was given." if trust_unit else "It was read so."
        notes.append(f"{WARNING}the gyroscope matches the compass only if it is in {true}. {done}")
        return
    fits = [explained(t, gyro, mag @ order.T, HARD_IRON) for order in AXIS_ORDERS]
    if max(fits) < EXPLAINED or 1 - fits[0] < 3 * (1 - max(fits)):
        return  # iron nearby can explain that, and the search for north allows for iron
    if explained(t, gyro, mag @ MPU_9250.T, HARD_IRON) > max(fits) - UNEXPLAINED / 10:
        fields["mag"] = mag @ MPU_9250.T
        notes.append("mag: its axes were y, x and -z, as on an MPU-9250, and were put in order.")
    else:
        del fields["mag"]
        notes.append(
            f"{WARNING}the magnetometer's axes are not the gyroscope's, so it was left out. "
            "Reorder or negate its columns to have north."
        )


def faces_down(acc: Array) -> bool:
    """Whether the screen would have faced the ground, as when an iPhone's sign is missed."""
    return bool(np.percentile(acc[:, 2], 90) < -0.4 * GRAVITY)
