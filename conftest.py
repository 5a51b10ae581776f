"""Settings shared by the tests and by nbval's runs of the notebooks."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

# Tests run two at a time, and small matrices gain nothing from threads.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
os.environ["TQDM_DISABLE"] = "1"  # a bar that only a slow computer shows would fail nbval
# Kernels start in their notebook's folder, where a relative path would mean something else.
if os.environ.get("PDRKIT_DATA"):
    os.environ["PDRKIT_DATA"] = str(Path(os.environ["PDRKIT_DATA"]).resolve())

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

NOT_COMPARED = (
    "text/html",
    "application/vnd.plotly.v1+json",
    "application/vnd.jupyter.widget-view+json",
)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += NOT_COMPARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With PDRKIT_NO_SKIPS set, missing data or a missing browser cannot pass unseen."""
    report = yield
    if report.skipped and os.environ.get("PDRKIT_NO_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skipped although PDRKIT_NO_SKIPS is set: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def real_data():
    """A function from a real data set's name to its folder; it skips the test if that is absent."""

    def folder(name):
        root = os.environ.get("PDRKIT_DATA")
        if not root or not (Path(root) / name).exists():
            pytest.skip(f"needs the real data set {name} in the folder named by PDRKIT_DATA")
        return Path(root) / name

    return folder
