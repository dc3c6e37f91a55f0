"""Small pictures for a failed report. Each is drawn only when the report is shown as HTML."""

import functools
import io
from collections.abc import Callable
from typing import Any

import numpy as np

_BLUE, _ORANGE = "#0072b2", "#d55e00"


def _in_default_style(draw: Callable[..., tuple[bytes, str]]) -> Callable[..., tuple[bytes, str]]:
    """The notebook's own matplotlib settings, such as its layout engine or a dark style, must not apply."""

    @functools.wraps(draw)
    def styled(*arguments: Any) -> tuple[bytes, str]:
        from matplotlib import style

        with style.context("default"):
            return draw(*arguments)

    return styled


def _axes() -> Any:
    from matplotlib.figure import Figure

    axes = Figure(figsize=(5.6, 2.3), dpi=110, facecolor="white").add_axes((0.11, 0.21, 0.86, 0.64))
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    return axes


def _png(axes: Any, across: str, up: str) -> bytes:
    axes.set_xlabel(across, fontsize=9)
    axes.set_ylabel(up, fontsize=9)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, fontsize=8, frameon=False)
    stream = io.BytesIO()
    axes.figure.savefig(stream, format="png")
    return stream.getvalue()


@_in_default_style
def estimates_picture(estimates: np.ndarray, errors: np.ndarray, truth: float) -> tuple[bytes, str]:
    """The first runs' estimates, each with the error bar that it claims, against the true value."""
    axes = _axes()
    runs = np.arange(1, min(len(estimates), 40) + 1)
    shown, bars = estimates[: len(runs)], np.abs(errors[: len(runs)])
    axes.errorbar(runs, shown, bars, fmt="o", ms=3, lw=1, color=_BLUE, label="estimate ± reported error")
    axes.axhline(truth, color=_ORANGE, lw=1.5, label="truth: 2 bars in 3 should cross it")
    alt = (
        f"{len(runs)} of your estimates with their error bars. "
        f"{np.count_nonzero(np.abs(shown - truth) <= bars)} bars cross the true value; two in three should."
    )
    return _png(axes, "run", "estimate"), alt


@_in_default_style
def points_picture(runs: list[np.ndarray]) -> tuple[bytes, str]:
    """Where the points fell: a row for each run in one dimension, and one run's scatter in more."""
    axes = _axes()
    if runs[0].ndim == 2 and runs[0].shape[1] >= 2:
        points = runs[0][:: max(1, len(runs[0]) // 2000)]
        axes.plot(points[:, 0], points[:, 1], ".", ms=3, color=_BLUE, label="your points in one run")
        return _png(axes, "first coordinate", "second coordinate"), "A scatter plot of one run's points."
    for row, points in enumerate(runs[:5], start=1):
        places = points.ravel()[:: max(1, points.size // 2000)]
        label = "your points" if row == 1 else None
        axes.plot(places, np.full(len(places), row), "|", ms=11, alpha=0.6, color=_BLUE, label=label)
    axes.set_yticks(range(1, len(runs[:5]) + 1))
    axes.margins(y=0.15)
    return _png(axes, "x", "run"), "Your points along the x axis, in one row for each of a few runs."
