import json
import os
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ["MPLBACKEND"] = "agg"


def pytest_addoption(parser):
    parser.addoption("--slow", action="store_true", help="also run the long simulations and fuzzing")


def pytest_collection_modifyitems(config, items):
    for item in items:
        if "slow" in item.keywords and not config.getoption("--slow"):
            item.add_marker(pytest.mark.skip(reason="needs --slow"))


@pytest.fixture(autouse=True)
def closed_figures():
    """pyplot keeps every figure, and warns when there are many."""
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(scope="session")
def corpus():
    """The folder of published tree samples that TREEMEANS_CORPUS names."""
    folder = os.environ.get("TREEMEANS_CORPUS")
    if not folder or not Path(folder, "expected.json").is_file():
        pytest.skip("TREEMEANS_CORPUS does not name a folder of samples")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def expected(corpus):
    """The reference answers for the corpus, by file name."""
    return json.loads((corpus / "expected.json").read_text())
