import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

pytest_plugins = ["tests.mininet_scenarios.isolation", "tests.schedule"]

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
# Shrinking a failed run takes many minutes; its steps are printed as they are.
settings.register_profile(
    "long",
    settings.get_profile("seeded"),
    derandomize=False,
    max_examples=2000,
    phases=[Phase.generate],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--install-from",
        choices=["wheel", "sdist", "git"],
        default="wheel",
        help="what tests/install installs twinpath from",
    )
    parser.addoption("--install-python", default=sys.executable, help="the Python to install on")
    parser.addoption("--install-ryu", action="store_true", help="install beside stock Ryu")


@pytest.fixture(scope="session")
def shared():
    """Reference data from others, which is kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "reference").is_dir():
        pytest.skip("there is no reference data in ../shared")
    return folder
