"""The Laplace proposal: a Gaussian that matches the peak of the integrand.

Near its mode x*, log(|f|·p) is about a parabola with Hessian -H, so |f|·p is about N(x*, H⁻¹). That
says nothing of the tails, which may be too light; a Student t of the same shape is the safe choice.
"""

import numpy as np
from numpy.typing import ArrayLike

from varred_lib.distributions import Gaussian, StudentT
from varred_lib.inputs import Array, Function, evaluate, finite_array


def laplace_proposal(
    log_density: Function, start: ArrayLike, *, df: float | None = None
) -> Gaussian | StudentT:
    """Gaussian(x*, H⁻¹) at the mode found by climbing from `start`; with `df`, the Student t instead.

    `log_density` is the vectorized logarithm of |f|·p, up to a constant. `start` is a number in one
    dimension and a vector otherwise.
    """
    from scipy import optimize

    scalar = np.ndim(start) == 0
    first = np.atleast_1d(finite_array(start, "start"))

    def depth(x: Array) -> Array:
        return -evaluate(log_density, np.atleast_2d(x), scalar, "log_density", is_log=True)

    if depth(first)[0] == np.inf:
        raise ValueError("log_density is -inf at start. Start where the integrand is not 0.")
    with np.errstate(all="ignore"):
        # The simplex search copes with -inf and poor scaling; BFGS then sharpens its answer.
        mode = optimize.minimize(lambda x: depth(x)[0], first, method="Nelder-Mead").x
        steps = _steps(depth, mode)
        polish = optimize.minimize(lambda t: depth(mode + t * steps * 100)[0], 0 * mode, jac="3-point")
        mode = mode + polish.x * steps * 100
        steps = _steps(depth, mode)
        hessian, wider = _hessian(depth, mode, steps), _hessian(depth, mode, 2 * steps)
    # At a kink, or on a flat top, the second difference depends on the step.
    steady = np.isfinite(hessian).all() and np.allclose(
        hessian.diagonal(), wider.diagonal(), rtol=0.2, atol=0
    )
    if not steady or np.linalg.eigvalsh(hessian * np.outer(steps, steps))[0] <= 1e-11:
        raise ValueError(
            f"The Hessian at x = {np.round(mode, 4).tolist()} is not positive definite, or does not exist: "
            "this is a saddle, a ridge, a kink or an edge rather than a smooth peak. "
            "Try another start, or choose the proposal's width by hand."
        )
    center, cov = mode[0] if scalar else mode, np.linalg.inv(hessian)
    return Gaussian(center, cov) if df is None else StudentT(center, cov, df=df)


def _steps(depth: Function, x: Array) -> Array:
    """For each axis, a step of about a hundredth of the peak's width."""
    steps, bottom = 1e-3 * (np.abs(x) + 1e-3), depth(x)[0]
    for _ in range(20):
        rise = np.abs(depth(x + np.diag(steps)) + depth(x - np.diag(steps)) - 2 * bottom)
        steps = steps * np.clip(np.nan_to_num(1e-4 / rise, nan=0) ** 0.25, 0.25, 4)
    return steps


def _hessian(depth: Function, x: Array, steps: Array) -> Array:
    along, across = np.diag(steps)[:, None], np.diag(steps)[None]
    corners = [
        a * b * depth((x + a * along + b * across).reshape(-1, len(x))) for a in (1, -1) for b in (1, -1)
    ]
    hessian = np.sum(corners, axis=0).reshape(len(x), len(x)) / (4 * np.outer(steps, steps))
    return (hessian + hessian.T) / 2
