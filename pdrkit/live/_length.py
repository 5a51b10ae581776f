"""The default step-length rule of `pdrkit.walk`, looking only at the steps so far."""

from collections import deque
from statistics import median

import numpy as np

from ..core import InputError, StepModel
from ..core._arrays import as_array
from ..core.frames import wrap
from ..walk import _length_rules as rules
from ._rhythm import Beat

USUAL_HEIGHT = 1.72  # m


class Lengths:
    """Gives each step a length. `model` is a "bounce" model from `walk.fit_step_model`, or None."""

    def __init__(self, mount: str, model: StepModel | None, height: float | None) -> None:
        if height is not None and not 0.8 <= as_array("height", height) <= 2.5:
            raise InputError(f"height must be the walker's in metres, as in 1.75; got {height}.")
        size = height / USUAL_HEIGHT if height is not None and model is None else 1.0
        model = StepModel("bounce", rules.UNFITTED) if model is None else model
        if (
            not isinstance(model, StepModel)
            or model.name != "bounce"
            or "scale" not in model.parameters
        ):
            raise InputError(
                "Live tracking takes the default kind of step model, 'bounce'. "
                "Make one with walk.fit_step_model(rec, distance)."
            )
        self._scale, self._power = (
            size * model.parameters["scale"],
            model.parameters.get("power", 0.25),
        )
        self._bounces: deque[float] = deque(maxlen=rules.NEIGHBOURS)
        self._turns: deque[float] = deque([0.0] * 4, maxlen=rules.NEIGHBOURS)
        self._heading: float | None = None

    def of(self, beats: list[Beat], headings: list[float]) -> list[float]:
        """The lengths (m) of steps that were confirmed together."""
        self._bounces.extend(beat.swing for beat in beats)
        usual = max(sorted(self._bounces)[len(self._bounces) * 3 // 4], 1e-9)
        lengths = []
        for beat, heading in zip(beats, headings, strict=True):
            turn = 0.0 if self._heading is None else abs(float(wrap(heading - self._heading)))
            self._heading = heading
            self._turns.append(turn)
            length = self._scale * (usual / rules.USUAL_BOUNCE) ** self._power
            length *= min(beat.swing / usual, 1) ** rules.WEAK_STEP_POWER
            length *= np.exp(-rules.TURN_COST * turn - rules.WINDING_COST * median(self._turns))
            lengths.append(float(length * np.clip(1 / beat.period / rules.RUNNING_FROM, 1, 1.4)))
        return lengths
