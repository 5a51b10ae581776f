import pytest

from tests.browser import lab


@pytest.fixture(scope="module")
def browser():
    if lab.find_chromium() is None:
        pytest.skip("needs Chromium or Chrome on PATH, or named by PDRKIT_CHROMIUM")
    with lab.chromium() as running:
        yield running


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    with lab.jupyterlab(tmp_path_factory.mktemp("lab")) as address:
        yield address
