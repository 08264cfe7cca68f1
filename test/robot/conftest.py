import pytest

from support.sensors import ScriptedTracker


@pytest.fixture
def scripted(monkeypatch):
    """Gives every camera a tracker that is told what it sees."""
    monkeypatch.setattr("gdc_vo.robot.sensors.camera.Odometry", ScriptedTracker)
