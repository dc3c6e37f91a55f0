"""A sign that one random number was used where several were needed."""

import numpy as np


def has_ties(fractions: np.ndarray) -> bool:
    """Do these numbers repeat far more often than independent uniform ones could?"""
    return bool(np.count_nonzero(np.diff(np.sort(fractions, axis=None)) < 1e-10) > fractions.size / 8)
