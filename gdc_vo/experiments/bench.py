"""Runs the trials of the paper's experiments on all cores, and keeps a journal to resume from."""

import json
import multiprocessing
import signal
from collections import deque
from collections.abc import Collection, Iterator, Mapping
from multiprocessing.pool import AsyncResult, Pool
from pathlib import Path
from typing import Any, NamedTuple

import cv2
from tqdm import tqdm

from gdc_vo.errors import InputError
from gdc_vo.experiments.correspondences import Described, describe
from gdc_vo.experiments.trial import Trial, run_trial
from gdc_vo.geometry import rigid
from gdc_vo.geometry.arrays import Array
from gdc_vo.recordings.recording import Recording, log

JOURNAL = "pairs.jsonl"
# The last release that changed what a trial measures. Journals from then on can be resumed.
_JOURNAL_VERSION = "0.1.0"
Key = tuple[str, int, int]


class Plan(NamedTuple):
    """Which pairs of frames are tried, and how long RANSAC may search on each."""

    every: int
    max_gap: int
    max_iterations: int

    def pairs(self, frame_count: int) -> list[tuple[int, int]]:
        return [
            (first, second)
            for first in range(0, frame_count, self.every)
            for second in range(first + 1, min(first + self.max_gap + 1, frame_count))
        ]


def run_bench(
    recordings: Mapping[str, Recording], plan: Plan, folder: Path, jobs: int
) -> list[Trial]:
    for recording in recordings.values():
        if recording.ground_truth is None and recording.kind != "bag":
            raise InputError(
                f"{recording.path} has no ground truth, which labelling the matches needs"
            )
    wanted = {
        (name, *pair) for name, item in recordings.items() for pair in plan.pairs(item.frame_count)
    }
    conditions = {
        name: [
            _JOURNAL_VERSION,
            plan.max_iterations,
            item.sources["intrinsics"],
            item.sources["depth scale"],
        ]
        for name, item in recordings.items()
    }
    folder.mkdir(parents=True, exist_ok=True)
    done = {
        key: trial for key, trial in _read_journal(folder / JOURNAL, conditions) if key in wanted
    }
    with (
        multiprocessing.get_context("spawn").Pool(jobs, _prepare_worker) as pool,
        (folder / JOURNAL).open("a", buffering=1) as journal,
        tqdm(total=len(wanted), initial=len(done), unit="pair", mininterval=1) as progress,
    ):
        journal.write("\n")  # An interruption may have cut the last line.
        for name, recording in recordings.items():
            left = {key[1:] for key in wanted - done.keys() if key[0] == name}
            for pair, trial in _trials(recording, left, plan, pool, 4 * jobs):
                done[name, pair[0], pair[1]] = trial
                journal.write(
                    json.dumps({"key": [name, *pair], "conditions": conditions[name], **trial})
                    + "\n"
                )
                progress.update()
    if not done:
        raise InputError("no two frames have ground truth, which labelling the matches needs")
    return [done[key] for key in sorted(done)]


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    cv2.setNumThreads(1)


def _read_journal(path: Path, conditions: Mapping[str, Any]) -> Iterator[tuple[Key, Trial]]:
    for line in path.read_text(errors="replace").splitlines() if path.exists() else ():
        try:
            trial = json.loads(line)
            name, first, second = trial.pop("key")
            then = trial.pop("conditions")
        except (ValueError, KeyError, TypeError, AttributeError):
            continue
        if conditions.get(name, then) != then:
            raise InputError(f"{path} was made with other settings, {then}; choose another --out")
        yield (name, first, second), trial


def _trials(
    recording: Recording,
    pairs: Collection[tuple[int, int]],
    plan: Plan,
    pool: Pool,
    max_pending: int,
) -> Iterator[tuple[tuple[int, int], Trial]]:
    """Streams the recording, holding the features of one window of frames."""
    window: dict[int, tuple[Described, Array]] = {}
    pending: deque[tuple[tuple[int, int], AsyncResult[Trial]]] = deque()
    for second, described, pose in _described(
        recording, {index for pair in pairs for index in pair}, pool, max_pending
    ):
        window = {index: entry for index, entry in window.items() if second - index <= plan.max_gap}
        for first, (earlier, earlier_pose) in window.items():
            if (first, second) in pairs:
                task = earlier, described, rigid.invert(pose) @ earlier_pose, plan.max_iterations
                pending.append(((first, second), pool.apply_async(run_trial, task)))
            while pending and (len(pending) > 4 * max_pending or pending[0][1].ready()):
                pair, result = pending.popleft()
                yield pair, result.get()
        window[second] = described, pose
    yield from ((pair, result.get()) for pair, result in pending)


def _described(
    recording: Recording, indices: set[int], pool: Pool, max_pending: int
) -> Iterator[tuple[int, Described, Array]]:
    pending: deque[tuple[int, AsyncResult[Described], Array]] = deque()
    for index, load in zip(range(max(indices, default=-1) + 1), recording.loaders(), strict=False):
        try:
            frame = load().frame if index in indices else None
        except InputError as error:
            log.warning("skipped a frame: %s", error)
            continue
        if frame and (pose := recording.true_pose_at(frame.stamp_s)) is not None:
            pending.append((index, pool.apply_async(describe, (frame,)), pose))
        if len(pending) > max_pending:
            oldest, result, oldest_pose = pending.popleft()
            yield oldest, result.get(), oldest_pose
    yield from ((index, result.get(), pose) for index, result, pose in pending)
