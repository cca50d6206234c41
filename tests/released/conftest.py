import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent

# The tests share modules with the recording scripts, which run without pytest.
sys.path.append(str(HERE))


@pytest.fixture(params=sorted(HERE.glob("v[0-9]*")), ids=lambda folder: folder.name, scope="session")
def release(request):
    """The folder of one release's records."""
    return request.param
