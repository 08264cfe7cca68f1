"""The tracker's memory and time a frame over a long run."""

import os
import time
from dataclasses import replace
from pathlib import Path

from gdc_vo.threads import limit_blas_threads

_BLOCK = 1800


def main() -> None:
    limit_blas_threads()
    from reporting import DESK, make_parser, resident_mb, there_and_back, write_table
    from tqdm import trange

    from gdc_vo import Odometry
    from gdc_vo.recordings.opening import open_recording

    parser = make_parser(__doc__)
    parser.add_argument("recording", nargs="?", type=Path, default=DESK, help="a folder")
    parser.add_argument("--frames", type=int, default=10 * _BLOCK)
    arguments = parser.parse_args()
    loaders = list(open_recording(arguments.recording).loaders())
    odometry, cpu_s, lost = Odometry(), 0.0, 0
    rows: list[dict[str, object]] = []
    for index in trange(arguments.frames, mininterval=5):
        frame = replace(loaders[there_and_back(index, len(loaders))]().frame, stamp_s=index / 30)
        cpu_s -= time.process_time()
        lost += odometry.track(frame).lost
        cpu_s += time.process_time()
        if (index + 1) % _BLOCK == 0:
            memory_mb = resident_mb(os.getpid())
            rows.append(
                {
                    "Frames": index + 1,
                    "Lost": lost,
                    "CPU (ms)": f"{cpu_s / _BLOCK * 1e3:.1f}",
                    "Memory (MB)": f"{memory_mb:.0f}",
                }
            )
            cpu_s = 0.0
    write_table(arguments.out / "endurance.md", rows)


if __name__ == "__main__":
    main()
