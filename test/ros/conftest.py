import pytest


@pytest.fixture
def rig():
    from support.rig import Rig

    rig = Rig()
    yield rig
    rig.close()
