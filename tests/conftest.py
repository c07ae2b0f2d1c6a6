import os
import subprocess
import sys
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")

import pytest
from hypothesis import settings

import optbio

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, report_multiple_bugs=False
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def solved():
    """Solves a shipped example, once."""
    return cache(lambda name: optbio.solve(optbio.load(name)))


@pytest.fixture
def command(tmp_path):
    """Runs `optbio` as a user would, in an empty folder."""

    def run(*arguments):
        words = [sys.executable, "-m", "optbio", *map(str, arguments)]
        return subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, check=False)

    return run


@pytest.fixture(scope="session")
def shared():
    """Public data that is kept beside the checkout, not in it."""
    folder = Path(__file__).parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the folder of public data, ../shared, is absent")
    return folder


@pytest.fixture(scope="session")
def region_files():
    folder = Path(__file__).parents[1] / "examples"
    return folder / "simulated-weather.csv.gz", folder / "simulated-stations.csv"


@pytest.fixture
def needs():
    """Skips for want of a system package, except where all are meant to be installed."""

    def check(is_there, what):
        if not is_there:
            required = os.environ.get("OPTBIO_REQUIRE_SYSTEM_PACKAGES")
            (pytest.fail if required else pytest.skip)(f"{what} is not installed")

    return check
