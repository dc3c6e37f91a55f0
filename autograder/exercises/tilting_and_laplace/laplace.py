"""Fitting a peak, and sampling from the fit."""

import math
from collections.abc import Callable

import numpy as np

from autograder.authoring import Case, Estimator, Evidence, Formula, Mistake, Recorded, uniform_p
from autograder.checks import rubric
from autograder.exercises.distributions import Normal, StudentT
from autograder.exercises.shared import band, draw, drawn_from, integral, sample_size, wrong_formula


def _skewed_peak(
    shape: float, mode: float, width: float, height: float
) -> Callable[[np.ndarray], np.ndarray]:
    """The logarithm of a peak on the whole line, with curvature 1/width² at its mode and exponential tails."""
    rate = math.sqrt((1 + shape) / shape) / width

    def log_g(x: np.ndarray) -> np.ndarray:
        t = rate * (x - mode)
        return height + shape * t - (1 + shape) * (np.logaddexp(0, t + math.log(shape)) - math.log1p(shape))

    return log_g


def _fit_cases(rng: np.random.Generator) -> list[Case]:
    cases = []
    for width in (draw(rng, 0.3, 0.5), draw(rng, 1.6, 2.5), draw(rng, 0.55, 0.7)):
        mode = draw(rng, 1, 3) * rng.choice([-1, 1])
        start = round(mode + width * rng.uniform(0.4, 0.7), 2)
        log_g = _skewed_peak(rng.uniform(2, 4), mode, width, rng.uniform(1.5, 2.5))
        height = math.exp(log_g(np.array(mode)))
        cases.append(
            Case(
                arguments=(Recorded(log_g, counted=False), start),
                description=f"a skewed peak and start = {start:g}",
                truth=(mode, width),
                tolerance=0.01,
                facts={
                    "variance": (mode, width**2),
                    "curvature": [(mode, width**-2), (mode, 1 / width)],
                    "not_logarithm": (mode, width / math.sqrt(height)),
                },
            )
        )
    return cases


LAPLACE_FIT = Formula(
    id="laplace_fit",
    title="The Gaussian that matches a peak",
    parameters="log_g, start",
    marks=1,
    cases=_fit_cases,
    forbidden=("varred_lib.laplace_proposal",),
    known_mistakes=[
        wrong_formula(
            "variance",
            "Variance returned as the scale",
            "The mode is right, but the second value is the variance 1/H. The scale is a standard deviation.",
        ),
        Mistake(
            "curvature",
            "The curvature not inverted",
            "bias",
            lambda e: any(e.returns(value) for value in e.facts["curvature"]),
            "The mode is right, but your scale grows with the curvature H. A sharper peak needs a narrower proposal.",
        ),
        wrong_formula(
            "not_logarithm",
            "The curvature of g, not of its logarithm",
            "The mode is right, but the scale comes from the curvature of g itself. Take that of log g.",
        ),
    ],
)

_FREEDOM = 4


def _peak_case(rng: np.random.Generator, scale: float, n: int, runs: int) -> Case:
    mode = draw(rng, -3, 3)
    log_g = _skewed_peak(rng.uniform(2, 4), mode, scale, rng.uniform(-1, 2))
    proposal, reach = StudentT(_FREEDOM, mode, scale), (mode - 30 * scale, mode + 30 * scale)
    truth = integral(lambda x: np.exp(log_g(x)), *reach)
    second_moment = integral(lambda x: np.exp(2 * log_g(x) - proposal.logpdf(x)), *reach)
    return Case(
        arguments=(Recorded(log_g), mode, scale, n),
        description=f"mode {mode:g}, scale {scale:g} and n = {n}",
        truth=truth,
        budget=n,
        spread=band(math.sqrt((second_moment - truth**2) / n)),
        runs=runs,
        facts={"proposal": proposal, "mode": mode, "scale": scale},
    )


def _draws_normals(evidence: Evidence) -> bool:
    normal = Normal(evidence.facts["mode"], evidence.facts["scale"])
    return uniform_p(normal.cdf(evidence.pooled_points)) > 1e-4


LAPLACE_T_INTEGRAL = Estimator(
    id="laplace_t_integral",
    title="A Laplace proposal with heavy tails",
    parameters="log_g, mode, scale, n, rng",
    marks=2,
    cases=lambda rng: [
        _peak_case(rng, draw(rng, 0.2, 0.4), sample_size(rng, 410, 490), 200),
        _peak_case(rng, draw(rng, 2.5, 4), sample_size(rng, 160, 240), 60),
    ],
    criteria=[
        drawn_from(
            lambda e, x: e.facts["proposal"].cdf(x),
            f"Student's t with {_FREEDOM} degrees of freedom, centered on the mode and stretched by the scale",
        )
    ],
    forbidden=("varred_lib.importance", "varred_lib.integrate"),
    known_mistakes=[
        Mistake(
            "gaussian_tails",
            "A Gaussian proposal in place of the t",
            "method",
            _draws_normals,
            "Those are draws from the Gaussian, whose tails are too light for this peak. Draw from the t.",
            rubric.WRONG_VALUE,
        ),
        Mistake(
            "no_jacobian",
            "The factor 1/scale missing from the density",
            "bias",
            lambda e: e.settles_on(e.case.truth / e.facts["scale"]),
            "That is the integral divided by the scale. Stretching a distribution also lowers its density, "
            "and your proposal density lacks that factor.",
        ),
    ],
)
