"""Turns failed criteria into findings: the evidence, then the likely cause, and the credit that is left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from autograder.checks import pictures
from autograder.checks.criteria import SAMPLES_THE_INTEGRAND, Criterion
from autograder.checks.evidence import Evidence
from autograder.checks.mistakes import NOT_RANDOM, OF_ANY_ESTIMATOR, Mistake, is_circumstantial
from autograder.checks.report import CHECKS, Finding


@dataclass
class Verdict:
    score: float = 1.0
    findings: list[Finding] = field(default_factory=list)
    picture: Callable[[], tuple[bytes, str]] | None = None
    gain: float | None = None
    p_values: list[tuple[int, str, float]] = field(default_factory=list)

    def add(self, check: str, evidence: str, credit: float, causes: Sequence[Mistake] = ()) -> None:
        """Record a finding. A cause that an earlier finding has explained is not explained again."""
        explained = {name for finding in self.findings for name in finding.mistakes}
        advice = [cause.advice for cause in causes if cause.id not in explained]
        if len(advice) > 1:
            advice = ["More than one mistake fits this evidence.", *(f"• {text}" for text in advice)]
        self.findings.append(
            Finding(check, "\n".join([evidence, *advice]), tuple(cause.id for cause in causes))
        )
        stated = [cause.credit for cause in causes if cause.credit is not None]
        self.score = min(self.score, max(stated, default=credit))


def in_case(evidence: Evidence, sentence: str) -> str:
    return f"{sentence} (Tried with {evidence.case.description}.)"


def _picture(check: str, evidence: Evidence) -> Callable[[], tuple[bytes, str]] | None:
    if isinstance(evidence.outputs[0], np.ndarray):
        shown = check == "method" and evidence.outputs[0].ndim in (1, 2)
        return partial(pictures.points_picture, evidence.outputs[:5]) if shown else None
    if check == "method" and evidence.points and evidence.points[0].size:
        return partial(pictures.points_picture, evidence.points[:5])
    if check in ("bias", "error_bar"):
        return partial(pictures.estimates_picture, evidence.estimates, evidence.errors, evidence.case.truth)
    return None


def _credit(criterion: Criterion, evidence: Evidence) -> float:
    return criterion.credit(evidence) if callable(criterion.credit) else criterion.credit


def _causes(criterion: Criterion, evidence: Evidence, mistakes: Sequence[Mistake]) -> list[Mistake]:
    # Where the points are not random at all, a slip in their placing is beside the point and earns nothing.
    possible = NOT_RANDOM if criterion is SAMPLES_THE_INTEGRAND else mistakes
    return [mistake for mistake in possible if mistake.explains(criterion.check, evidence)]


def judge(failures: Sequence[tuple[Criterion, Evidence]], mistakes: Sequence[Mistake]) -> Verdict:
    """One finding for each failed check, from the case on which its cause is clearest."""
    verdict = Verdict()
    explained = [
        (criterion, evidence, _causes(criterion, evidence, mistakes)) for criterion, evidence in failures
    ]
    replaced = {name for *_, causes in explained for cause in causes for name in cause.replaces}
    general = NOT_RANDOM + OF_ANY_ESTIMATOR
    named_causes = [(cause, evidence) for _, evidence, causes in explained for cause in causes]
    if any(cause not in general for cause, _ in named_causes):
        replaced |= {cause.id for cause, evidence in named_causes if is_circumstantial(cause, evidence)}
    for check in CHECKS:
        candidates = [
            (criterion, evidence, [cause for cause in causes if cause.id not in replaced])
            for criterion, evidence, causes in explained
            if criterion.check == check
        ]
        if not candidates:
            continue
        criterion, evidence, causes = min(
            candidates, key=lambda item: (not item[0].is_decisive, not item[2], _credit(*item[:2]))
        )
        if check == "variance" and verdict.findings:
            # A wrong spread follows from a wrong budget, method or scale, and adds nothing unless its cause is new.
            named = {name for finding in verdict.findings for name in finding.mistakes}
            biased = any(finding.check == "bias" for finding in verdict.findings)
            causes = [cause for cause in causes if cause.id not in named and not (biased and named)]
            if not causes or (biased and not evidence.points):
                continue
        verdict.add(
            check, in_case(evidence, criterion.describe(evidence)), _credit(criterion, evidence), causes
        )
        verdict.picture = verdict.picture or _picture(check, evidence)
        if criterion.is_decisive:
            break
    return verdict
