import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")

REAL_DATA = Path(os.environ.get("GALEGRID_DATA", Path(__file__).parents[2] / "shared" / "data"))
FORMAT_1 = Path(__file__).parent / "fixtures" / "format-1"
FORMAT_1_RESULTS = sorted(path.parent.name for path in FORMAT_1.glob("*/summary.json"))


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("GALEGRID_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def real_data():
    """The folder of real grids, storms and logs, which belong to others and are not shipped."""
    if not REAL_DATA.is_dir():
        pytest.skip("needs the real data files; set GALEGRID_DATA to their folder")
    return REAL_DATA


@pytest.fixture
def format_1(tmp_path):
    """A copy of what users stored with the first release."""
    return Path(shutil.copytree(FORMAT_1, tmp_path / "saved"))
