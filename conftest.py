"""Settings for the tests and the notebooks alike."""

import os

import pytest

os.environ.pop("VARRED_SEED", None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # A notebook's cells share a kernel and a slow module's tests share fixtures, so each stays on one worker.
    for item in items:
        if (
            item.path.suffix == ".ipynb"
            or item.get_closest_marker("slow")
            or item.get_closest_marker("browser")
        ):
            item.add_marker(pytest.mark.xdist_group(item.path.stem))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VARRED_NO_SKIPS"):
        report.outcome, report.longrepr = (
            "failed",
            f"No test may skip with VARRED_NO_SKIPS set: {report.longrepr}",
        )
    return report
