"""What all tracks of one camera share."""

from dataclasses import dataclass, field

from gdc_vo.tracking.mapping.timing import SensorTiming
from gdc_vo.tracking.matching.budget import Budget
from gdc_vo.tracking.motion.motion_filter import MotionFilter
from gdc_vo.tracking.segmentation.dynamic_mask import DynamicMask
from gdc_vo.tracking.settings import Settings
from gdc_vo.tracking.stopwatch import Stopwatch


@dataclass(frozen=True)
class CameraMemory:
    """The settings, and what outlasts a loss: it is about the camera, not about the place."""

    settings: Settings
    timing: SensorTiming = field(default_factory=SensorTiming)
    dynamic: DynamicMask = field(default_factory=DynamicMask)
    motion_filter: MotionFilter = field(default_factory=MotionFilter)
    budget: Budget = field(default_factory=Budget)
    watch: Stopwatch = field(default_factory=Stopwatch)
