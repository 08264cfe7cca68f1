"""What all tracks of one camera share."""

from dataclasses import dataclass, field

from gdc_vo.tracking.budget import Budget
from gdc_vo.tracking.matching.foreign import Foreign
from gdc_vo.tracking.prediction import Agility
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.stopwatch import Stopwatch
from gdc_vo.tracking.timing import SensorTiming


@dataclass(frozen=True)
class Workshop:
    """The settings, and what outlasts a loss: it is about the camera, not about the place."""

    settings: Settings
    timing: SensorTiming = field(default_factory=SensorTiming)
    foreign: Foreign = field(default_factory=Foreign)
    agility: Agility = field(default_factory=Agility)
    budget: Budget = field(default_factory=Budget)
    watch: Stopwatch = field(default_factory=Stopwatch)
