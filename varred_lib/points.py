"""Ways to fill the unit cube more evenly than independent points do.

Each point on its own is still uniform, so averages stay unbiased. But the points depend on one
another, so the usual standard error does not apply: estimators repeat the whole set a few times
and take the error bar from those independent replicates.

- A Latin hypercube removes the part of the variance that is a sum of one-variable functions.
- Scrambled Sobol' points balance every dyadic box. They suit most integrands, kinked ones included.
- A lattice integrates most low-frequency waves exactly. It is unbeatable on smooth integrands that
  flatten out at the edges, and is usually behind Sobol' points on kinked ones.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from varred_lib.inputs import Array, Seed, count


def latin_hypercube(n: int, d: int, *, rng: Seed = None) -> Array:
    """n points in the d-dimensional unit cube, one in each of n equal slices of every axis."""
    from scipy.stats import qmc

    n, d = count(n, minimum=1), count(d, "d", 1)
    return np.asfortranarray(qmc.LatinHypercube(d, rng=np.random.default_rng(rng)).random(n))


def sobol(n: int, d: int, *, rng: Seed = None) -> Array:
    """n scrambled Sobol' points in the d-dimensional unit cube; n is a power of two."""
    from scipy.stats import qmc

    n, d = _power_of_two(n), count(d, "d", 1)
    points = qmc.Sobol(d, bits=32, rng=np.random.default_rng(rng)).random(n)
    # The center of each 32-bit cell: its corner would bias the average and could be exactly 0.
    return np.add(points, 2.0**-33, order="F")


def lattice(n: int, d: int, *, tent: bool = True, rng: Seed = None) -> Array:
    """A randomly shifted rank-1 lattice of n points in the unit cube; n is a power of two.

    Point i is the fractional part of i·z/n + shift. Lattices want a periodic integrand, so by default
    the tent map u -> 1 - |2u - 1| follows: it keeps points uniform and joins opposite faces.
    """
    n, d = _power_of_two(n), count(d, "d", 1)
    u = (lattice_vector(n, d)[:, None] * np.arange(n) & (n - 1)) / n
    u += np.random.default_rng(rng).random((d, 1))
    u -= np.floor(u)
    return (1 - np.abs(2 * u - 1) if tent else u).T


@lru_cache(maxsize=256)
def lattice_vector(n: int, d: int) -> NDArray[np.int64]:
    """The lattice's z, chosen one component at a time to minimize the worst-case error.

    The error is measured over periodic functions with one derivative, later coordinates counting
    less. Up to sign the odd numbers modulo n are the powers of 5, so scoring every candidate at once
    is a circular correlation, which the FFT computes (the fast construction of Nuyens and Cools).
    """
    z = np.ones(d, dtype=np.int64)
    if n < 8:
        return z
    candidates = np.ones(1, dtype=np.int64)
    while len(candidates) < n // 4:
        candidates = np.concatenate([candidates, candidates * pow(5, len(candidates), n) % n])
    index = np.arange(n)
    kernel = 2 * np.pi**2 * ((index / n) ** 2 - index / n + 1 / 6)
    # Multiplying by a candidate rotates each orbit: the indices with the same number of factors of 2.
    orbits = [(candidates[: n >> (twos + 2)] << twos) % n for twos in range(n.bit_length() - 3)]
    spectra = [np.fft.rfft(kernel[orbit]) for orbit in orbits]
    product = np.ones(n)
    for j in range(1, d):
        product *= 1 + 0.25 / j * kernel[index * z[j - 1] & (n - 1)]
        error = np.zeros(1)
        for orbit, spectrum in zip(orbits[::-1], spectra[::-1], strict=True):
            error = np.tile(error, 2) + np.fft.irfft(spectrum * np.fft.rfft(product[orbit]).conj())
        # Exact ties occur; rounding must not break them differently on different machines.
        z[j] = candidates[np.argmax(error <= error.min() + 1e-14 * np.sqrt(n) * np.abs(product).max())]
    return z


def _power_of_two(n: int) -> int:
    n = count(n, minimum=1)
    if n & (n - 1):
        below = 1 << (n.bit_length() - 1)
        raise ValueError(f"n must be a power of two to keep the points balanced: try {below} or {2 * below}.")
    return n
