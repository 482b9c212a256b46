from copy import deepcopy

import pytest

from tests.networks.builders import small_net, small_tables


@pytest.fixture(scope="session")
def _small_net():
    return small_net()


@pytest.fixture
def net(_small_net):
    return deepcopy(_small_net)


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "grid").mkdir()
    return small_tables(tmp_path / "grid")
