"""The filter's matrices, derived in sympy from the motion itself. Chapter 08 shows each step."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core import Array
from ._ekf import kept_states

if TYPE_CHECKING:
    from sympy import Matrix, Symbol


@dataclass(frozen=True, eq=False, repr=False)
class ErrorModel:
    """How an INS's errors (truth less estimate) grow and are measured, as sympy matrices.

    Attributes
    ----------
    errors : Matrix
        Position, velocity, attitude (a small turn in the world frame), then the biases.
    dynamics : Matrix
        A in d(errors)/dt = A errors.
    transition : Matrix
        F = I + A dt.
    zero_velocity, zero_rate : Matrix
        The measurement matrices H of a standing and of a resting foot.
    R, f, dt
        The symbols in them: the attitude, the specific force in the world frame, and the time step.
    """

    errors: Matrix
    dynamics: Matrix
    transition: Matrix
    zero_velocity: Matrix
    zero_rate: Matrix
    R: Matrix
    f: Matrix
    dt: Symbol

    def transition_function(self) -> Callable[[Array, Array, float], Array]:
        """Turn the transition matrix into a numpy function.

        Returns
        -------
        callable
            F(R, f, dt), for R (3, 3), f (3,) in m/s² and dt in s.
        """
        import sympy

        arguments = [self.R.tolist(), list(self.f), self.dt]
        return sympy.lambdify(arguments, self.transition, "numpy")

    def __repr__(self) -> str:
        return f"ErrorModel({', '.join(map(str, self.errors))})"


def error_model(states: int = 15) -> ErrorModel:
    """Derive the error model of the foot's filter, by linearising the strapdown equations.

    Parameters
    ----------
    states : {9, 11, 15}
        Which errors to keep, as in `zupt_filter`.

    Returns
    -------
    ErrorModel
        Its symbolic matrices.

    Notes
    -----
    The 11 states are those of Song (2022), section 2.2.3. Chapter 08 shows each step.

    Examples
    --------
    >>> from pdrkit import foot
    >>> foot.error_model(9).transition[0, :6]  # the position's error grows by the velocity's
    Matrix([[1, 0, 0, Δt, 0, 0]])
    """
    import sympy as sp

    kept = kept_states(states)

    def vector(name: str) -> Matrix:
        return sp.ImmutableMatrix(sp.symbols(f"{name}_x {name}_y {name}_z", real=True))

    def skew(v: Matrix) -> Matrix:
        return sp.Matrix.hstack(*(v.cross(sp.eye(3).col(i)) for i in range(3)))

    R = sp.ImmutableMatrix(3, 3, sp.symbols("R_1:4(1:4)", real=True))
    f, v, w, gyro_bias = map(vector, ("f", "v", "w", "b"))  # w: the turn rate in the world frame
    d_p, d_v, phi, d_acc, d_gyro = map(vector, ("δp", "δv", "phi", "δb_a", "δb_g"))
    small, dt = sp.symbols("epsilon Δt", positive=True)

    # The truth is the estimate with every error scaled by `small`; its attitude is E R.
    E = sp.eye(3) + small * skew(phi)
    true_v = v + small * d_v
    true_f, true_w = E * (f - small * R * d_acc), E * (w - small * R * d_gyro)
    # Both attitudes obey dR/dt = [w×] R, so dE/dt = [true w×] E - E [w×].
    turning = skew(true_w) * E - E * skew(w)
    rates = sp.Matrix([*(true_v - v), *(true_f - f), turning[2, 1], turning[0, 2], turning[1, 0]])
    errors = sp.Matrix.vstack(d_p, d_v, phi, d_acc, d_gyro)

    def first_order(expressions: Matrix) -> Matrix:
        return expressions.diff(small).subs(small, 0).expand().jacobian(errors)

    A = first_order(rates).col_join(sp.zeros(6, 15))[kept, kept]  # the biases only wander
    F = sp.eye(len(kept)) + A * dt
    standing, resting = first_order(true_v), first_order(gyro_bias + small * d_gyro)
    return ErrorModel(errors[kept, :], A, F, standing[:, kept], resting[:, kept], R, f, dt)
