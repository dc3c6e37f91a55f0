"""Checks on what the user hands in, so that bad input fails early and says why."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Function = Callable[[Any], Any]
Seed = int | np.random.Generator | np.random.SeedSequence | None


def count(value: Any, name: str = "n", minimum: int = 2, why: str = "") -> int:
    """`value` as an int; 1e6 is accepted, 2.5 is not."""
    if isinstance(value, bool) or not isinstance(value, Real) or not float(value).is_integer():
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    whole = int(float(value))
    if whole < minimum:
        raise ValueError(f"{name} = {whole} is too small: it must be at least {minimum}{why}.")
    return whole


def finite_array(values: Any, name: str) -> Array:
    """`values` as a float array with no NaN or infinity in it."""
    array = np.asarray(values, dtype=float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite; got {values!r}.")
    return array


def evaluate(f: Function, x: Array, scalar: bool, name: str = "f", *, is_log: bool = False) -> Array:
    """One finite value of `f` for each row of the (n, d) array `x`; a logarithm may also be -inf."""
    if not callable(f):
        raise TypeError(f"{name} must be a function; got {f!r}.")
    # Read-only, since a function that changed its argument would corrupt the weights and the controls.
    points = x[:, 0] if scalar else x.view()
    points.flags.writeable = False
    try:
        result = f(points)
    except (TypeError, ValueError, IndexError) as error:
        if "read-only" in str(error):
            result = f(points.copy())
        elif _takes_one_point(f, points):
            raise TypeError(_not_vectorized(name, points, f"it raised {error!r}")) from error
        else:
            if not isinstance(error, ValueError):
                error.add_note(
                    f"{name} was called with one argument: an array of points, shape {points.shape}."
                )
            raise
    if result is None:
        raise TypeError(f"{name} returned None. Does it lack a return statement?")
    if np.iscomplexobj(result):
        raise TypeError(f"{name} returned complex numbers. Estimate the real and imaginary parts separately.")
    values = np.asarray(result, dtype=float)
    if values.shape == (len(x), 1) or values.size == len(x) == 1:
        values = values.reshape(len(x))
    if values.shape != (len(x),):
        raise TypeError(_not_vectorized(name, points, f"it returned shape {values.shape}"))
    good = values < np.inf if is_log else np.isfinite(values)
    if not good.all():
        first = int(np.argmin(good))
        kind = "NaN" if np.isnan(values[first]) else values[first]
        raise ValueError(
            f"{name} returned {kind} at x = {points[first]}. "
            f"Make {name} finite there, or leave that point out of the domain."
        )
    return values


def _takes_one_point(f: Function, points: Array) -> bool:
    try:
        return np.ndim(f(points[0])) == 0
    except Exception:  # The first error is the one to report.
        return False


def _not_vectorized(name: str, points: Array, outcome: str) -> str:
    wrapper = f"np.vectorize({name})" if points.ndim == 1 else f"np.vectorize({name}, signature='(d)->()')"
    return (
        f"{name} is not vectorized: given an array of shape {points.shape} it must return one value per "
        f"point, shape ({len(points)},), but {outcome}. Use NumPy operations"
        f"{'' if points.ndim == 1 else ' on the columns x[:, j]'}, or pass {wrapper}."
    )
