"""The rules that `integrate` chooses among: a point set, and a weighted map from the cube to the domain."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from varred_lib.distributions import Distribution, Gaussian, Stretched, inside_cube
from varred_lib.domains import Domain
from varred_lib.inputs import Array
from varred_lib.mixture_fitting import describe
from varred_lib.mixtures import Mixture
from varred_lib.points import lattice_sets, sobol_sets


@dataclass(frozen=True)
class Rule:
    """`source(size, dim, sets, rng)` gives cube points; `place` maps them to the domain, with weights.

    A rule must beat the others by its `handicap`, which stands for its extra cost and its risk.
    """

    name: str
    source: Callable[..., Array]
    place: Callable[[Array], tuple[Array, Any]]
    handicap: float = 1.0


class Rules:
    """The rules for one domain. Their weights are relative to `sampler`."""

    def __init__(self, region: Domain) -> None:
        self.stretch = None if math.isfinite(region.mass) else Stretched(region.low, region.high)
        self.sampler: Distribution = self.stretch or region.sampler
        self.dim = self.sampler.cube_dim
        # Rounding must not put a point on the edge of the domain, where f may be infinite.
        low, high = np.nextafter(region.low, region.high), np.nextafter(region.high, region.low)
        self._interior = None if self.sampler.discrete else (low + 1e-100, high - 1e-100)
        # Mixtures live on all of R^d: the domain itself if it is that, otherwise standard normal space.
        self._unbounded = bool(self.stretch and np.isinf([region.low, region.high]).all())
        self.guard: Distribution = self.sampler if self._unbounded else Gaussian(np.zeros(self.dim))
        self.net = Rule("Sobol' points", sobol_sets, self._evenly)
        self.tent = Rule("lattice with tent map", lattice_sets, self._evenly, handicap=1.5)
        self.crowded = Rule(
            "lattice crowded at the edges", partial(lattice_sets, tent=False), self._crowded, 2
        )

    def mixture(self, proposal: Mixture) -> Rule:
        """Importance sampling from a mixture whose last component is `guard`."""

        def place(u: Array) -> tuple[Array, Array]:
            z = proposal.from_cube(u)
            x = z if self._unbounded else self._inside(self.sampler.from_normal(z))
            return x, np.exp(self.guard.log_density(z) - proposal.log_density(z))

        return Rule(f"{describe(proposal)}, Sobol' points", sobol_sets, place, handicap=4)

    def to_mixture_space(self, u: Array) -> Array:
        return self.sampler.from_cube(u) if self._unbounded else special.ndtri(inside_cube(u))

    def _evenly(self, u: Array) -> tuple[Array, float]:
        return self.sampler.from_cube(u), 1.0

    def _crowded(self, u: Array) -> tuple[Array, Array]:
        """A polynomial map whose slope, the weight, dies away at 0 and 1, making any smooth f periodic.

        It also tames singularities at the edges. The weights' variance grows with the dimension,
        so the map is gentler in more dimensions.
        """
        square, hump = u * u, u * (1 - u)
        if self.dim <= 3:
            moved = square * square * (35 + u * (u * (70 - 20 * u) - 84))
            weights = (140 ** (1 / 3)) ** self.dim * hump.prod(axis=1)
            weights *= weights * weights
        else:
            moved = square * u * (10 + u * (6 * u - 15))
            weights = 30.0**self.dim * hump.prod(axis=1) ** 2
        return self._inside(self.sampler.from_cube(moved)), weights

    def _inside(self, x: Array) -> Array:
        if self._interior:
            np.minimum(np.maximum(x, self._interior[0], out=x), self._interior[1], out=x)
        return x


def bend(u: Array, sets: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Bend each axis of each stacked point set slightly and at random; returns points and weights.

    A jump across one axis makes an even rule's error take only two values, so that a few replicates
    often agree exactly and the error bar is falsely 0. Bending moves the jump against the points.
    """
    dim = u.shape[1]
    v = u.T.reshape(dim, sets, -1)
    amounts = rng.uniform(-1, 1, (dim, sets, 1)) * (0.25 if dim == 1 else min(0.25 / dim, 32 / v.shape[2]))
    pull = amounts * v
    stretch = 1 + amounts - pull
    return (v * stretch).reshape(dim, -1).T, (stretch - pull).prod(axis=0).ravel()
