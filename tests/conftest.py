import os
import signal
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

# A shell that runs the tests in the background ignores SIGINT, and commands under test would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The tests start hundreds of processes. With this set, each would compile the project's sources again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def need():
    """Skip a test whose prerequisite is missing. In CI nothing may skip, so there it fails."""

    def need(present, reason):
        if not present:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)

    return need


@pytest.fixture(scope="session")
def shared(need):
    folder = (ROOT / os.environ.get("QOSLICE_SHARED", "../shared")).resolve()
    need((folder / "data").is_dir(), "needs the shared folder: set QOSLICE_SHARED")
    return folder
