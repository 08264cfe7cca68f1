"""The hard scenes that are laid over a recording's first frames, by name."""

from gdc_vo.simulation import hazards

FRAME_COUNT = 300
SCENES: dict[str, hazards.Hazard] = {
    "clean": lambda _, frame: frame,
    "own deck": hazards.deck(),
    "walker": hazards.walker(),
    "projector dots": hazards.projector(),
    "dirt and a clock": hazards.dirty_lens(),
    "dark": hazards.during(range(100, 190), hazards.darkness()),
    "no depth": hazards.during(range(100, 130), hazards.depth_up_to(0)),
    "short range": hazards.depth_up_to(0.9),
    "holes": hazards.speckled_depth(),
    "rare depth": hazards.depth_every(3),
    "noise": hazards.during(range(100, 200), hazards.static()),
}
