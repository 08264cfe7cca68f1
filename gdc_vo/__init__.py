"""RGB-D visual odometry with geometric depth consistency.

The names exported here are the public interface. They load on first use, so that the node and
the command can limit BLAS to one thread before NumPy starts it.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gdc_vo.errors import InputError
    from gdc_vo.geometry.camera import Camera
    from gdc_vo.geometry.frame import Frame
    from gdc_vo.pose.ransac import estimate_pose
    from gdc_vo.tracking.odometry import Odometry
    from gdc_vo.tracking.settings import Settings

__all__ = ["Camera", "Frame", "InputError", "Odometry", "Settings", "estimate_pose"]
__version__ = "0.2.0"

_MODULE_OF = {
    "Camera": "geometry.camera",
    "Frame": "geometry.frame",
    "InputError": "errors",
    "Odometry": "tracking.odometry",
    "Settings": "tracking.settings",
    "estimate_pose": "pose.ransac",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
