"""Seeds every source of random numbers that a student might use, and puts each back afterwards."""

import contextlib
import random
from collections.abc import Iterable
from typing import Any

import numpy as np


def replace(stack: contextlib.ExitStack, owner: Any, name: str, value: Any) -> None:
    """Set an attribute until `stack` closes."""
    stack.callback(setattr, owner, name, getattr(owner, name))
    setattr(owner, name, value)


class Randomness:
    """The global generators, those that the student keeps in variables, and the entropy for unseeded ones."""

    def __init__(self, stack: contextlib.ExitStack, seed: int, reached: Iterable[Any]):
        self._entropy = random.Random(seed)
        self._requests = 0
        self._rng = np.random.Generator(np.random.PCG64(self._entropy.getrandbits(128)))
        self._generators: list[Any] = []
        for item in (np.random.mtrand._rand, vars(random)["_inst"], *reached):
            self._take_over(stack, item)

        original_seed = random.Random.seed

        def seed_python(generator: random.Random, a: Any = None, version: int = 2) -> None:
            original_seed(generator, self._fresh_bits(128) if a is None else a, version)

        # NumPy asks this function for entropy whenever it is given no seed.
        replace(stack, np.random.bit_generator, "randbits", self._fresh_bits)
        replace(stack, random.Random, "seed", seed_python)
        replace(stack, random, "seed", vars(random)["_inst"].seed)

    def _fresh_bits(self, count: int) -> int:
        self._requests += 1
        return self._entropy.getrandbits(count)

    def _take_over(self, stack: contextlib.ExitStack, generator: Any) -> None:
        if any(generator is known for known in self._generators):
            return
        if isinstance(generator, np.random.Generator):
            bits = generator.bit_generator
            stack.callback(setattr, bits, "state", bits.state)
            bits.state = type(bits)(self._entropy.getrandbits(128)).state
        elif isinstance(generator, np.random.RandomState):
            stack.callback(generator.set_state, generator.get_state(legacy=False))
            generator.seed(self._entropy.getrandbits(32))
        elif type(generator) is random.Random:
            stack.callback(generator.setstate, generator.getstate())
            generator.seed(self._entropy.getrandbits(128))
        else:
            return
        self._generators.append(generator)

    def generator(self) -> np.random.Generator:
        """The `rng` for one call. It jumps first, so that a function that only copies it still gets new draws."""
        self._rng.bit_generator.advance(self._entropy.getrandbits(127))  # type: ignore[attr-defined]
        return self._rng

    def position(self) -> tuple[Any, ...]:
        """Where the sources other than `rng` stand. It is the same after each call of a reseeding function."""
        return (self._requests, *(position_of(generator) for generator in self._generators))


def position_of(generator: Any) -> Any:
    if isinstance(generator, random.Random):
        return generator.getstate()
    if isinstance(generator, np.random.RandomState):
        state: Any = generator.get_state(legacy=False)["state"]
        return [np.asarray(part).tobytes() for part in state.values()]
    bits = generator.bit_generator
    return str(bits.state), getattr(bits.seed_seq, "n_children_spawned", 0)
