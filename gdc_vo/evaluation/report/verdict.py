"""How a run went, in a few plain sentences."""

from typing import Literal, NamedTuple

import numpy as np

from gdc_vo.evaluation.report.run import Run
from gdc_vo.evaluation.report.units import counted, duration, length

# A run is far off if its ATE is above this length plus this share of its path.
FAR_OFF_M, FAR_OFF_SHARE = 0.05, 0.005
WRONG_STEP_M = 0.1
OFTEN_LOST_SHARE = 0.1
MOSTLY_SCORED_SHARE = 0.8


class Verdict(NamedTuple):
    """The top of the page. Only a run that was compared with the truth can be "good"."""

    level: Literal["good", "unchecked", "doubtful", "bad"]
    headline: str
    sentences: list[str]


def verdict_on(run: Run) -> Verdict:
    summary = run.summary
    lost_share = summary["lost_frames"] / summary["frames"]
    sentences = [_of_tracking(run), _of_accuracy(run), *_of_the_rest(run)]
    if lost_share > OFTEN_LOST_SHARE:
        return Verdict("bad", f"Tracking was lost in {lost_share:.0%} of the frames", sentences)
    if run.errors and run.errors.ate_m > FAR_OFF_M + FAR_OFF_SHARE * run.path_m:
        return Verdict("bad", "The path is far from the ground truth", sentences)
    if run.errors and not lost_share:
        steps_m = np.linalg.norm(run.errors.step_errors[:, :3], axis=1)
        if steps_m.max(initial=0) > WRONG_STEP_M:
            at_s = run.time_s(run.errors.stamps_s[steps_m.argmax() + 1])
            headline = f"A step at {at_s:.1f} s is {length(steps_m.max())} wrong"
            return Verdict("bad", headline, sentences)
    if lost_share:
        times = {1: "once", 2: "twice"}.get(run.stretches.count, f"{run.stretches.count:,} times")
        return Verdict("doubtful", f"Tracking was lost {times}", sentences)
    if summary["warnings"]:
        warnings = counted(len(summary["warnings"]), "warning")
        return Verdict("doubtful", f"Tracking held, with {warnings}", sentences)
    if not run.errors:
        return Verdict("unchecked", "Tracking held, but its accuracy is unknown", sentences)
    if len(run.errors.stamps_s) < MOSTLY_SCORED_SHARE * _frames_to_score(run):
        return Verdict("unchecked", "Tracking held, but much of it has no ground truth", sentences)
    return Verdict("good", "Tracking held, and agrees with the ground truth", sentences)


def _frames_to_score(run: Run) -> int:
    return int((run.rows["camera"] == 0).sum())


def _of_tracking(run: Run) -> str:
    frames, lost = counted(run.summary["frames"], "frame"), run.summary["lost_frames"]
    if not lost:
        return f"None of the {frames} was lost." if len(run.rows) > 1 else "There is one frame."
    worst = run.stretches.longest()[0]
    which = "The loss" if run.stretches.count == 1 else "The longest loss"
    return (
        f"The pose was lost in {lost:,} of {frames}. {which} began at "
        f"{run.time_s(worst.start_s):.1f} s and lasted {duration(worst.end_s - worst.start_s)}: "
        f"{worst.failure}."
    )


def _of_accuracy(run: Run) -> str:
    if not run.errors:
        return "There is no ground truth to compare with, so no error was measured."
    scored, frames = len(run.errors.stamps_s), _frames_to_score(run)
    return (
        f"Over {length(run.path_m)}, the path is typically {length(run.errors.ate_m)} from the "
        f"ground truth, and {length(run.errors.position_errors_m.max())} at worst."
        + (f" The ground truth covers {scored:,} of {frames:,} frames." if scored < frames else "")
    )


def _of_the_rest(run: Run) -> list[str]:
    summary = run.summary
    sentences = [
        f"Camera {name} was lost in {counts['lost_frames']:,} of its {counts['frames']:,} frames."
        for name, counts in summary.get("cameras", {}).items()
        if counts["lost_frames"] and len(run.cameras) > 1
    ]
    if summary["skipped_frames"]:
        sentences.append(f"{counted(summary['skipped_frames'], 'frame')} could not be read.")
    if summary["interrupted"]:
        sentences.append("The run was interrupted, so this covers only the start of the recording.")
    return sentences
