"""Run the recordings, hazards and drives over several seeds, and mark what breaks a promise."""

import hashlib
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

from reporting import DATA, ROOT, make_parser, write_table
from tqdm import tqdm

from scoreboard.drives import courses, find_drives
from scoreboard.faults import FAULTS
from scoreboard.recordings import Maker, find_recordings
from scoreboard.running import Run
from scoreboard.scene import Scene, load_scene
from scoreboard.scoring import score
from scoreboard.table import Board, Case, rows_of, sensor_sets

_QUICK_SCENES = ["desk", "desk+*", "corridor", "iphone-2", "plain", "bump", "room", "warehouse"]
_QUICK_SEEDS, _QUICK_FAULTS_ON = 1, ["warehouse"]
_HELD_OUT = "*-1???"
_ALL_SENSORS = "camera+imu+wheels"


def main() -> None:
    arguments = _arguments()
    found = find_recordings(arguments.data) | find_drives(arguments.drives)
    makers = {name: maker for name, (_, maker) in found.items()} | courses()
    scenes, folders = {}, {}
    for name in tqdm(_chosen(makers, arguments), "Decoding", unit="scene", disable=None):
        source = found[name][0] if name in found else ROOT / "gdc_vo/simulation/course"
        folders[name] = _decoded(name, source, makers[name], arguments.cache)
        scenes[name] = load_scene(folders[name])
    cases = [case for name in scenes for case in _cases(name, scenes[name], arguments)]
    if not cases:
        raise SystemExit(f"no case matches; the scenes at hand are {', '.join(makers)}")
    board = _board(arguments.commit, cases, scenes, folders, arguments)
    before = arguments.against and _board(arguments.against, cases, scenes, folders, arguments)
    write_table(arguments.out / "scoreboard.md", rows_of(board, scenes, before or {}))


def _arguments() -> Namespace:
    parser = make_parser(__doc__)
    add = parser.add_argument
    add("scenes", nargs="*", help="names or patterns. The default is all that are not held out")
    add("--held-out", action="store_true", help="let patterns match seeds from 1000 on too")
    add("--quick", action="store_true", help="one seed, on a choice of scenes")
    add("--seeds", type=int, help="how many; each also starts a frame later. The default is 5")
    add("--sensors", nargs="*", default=["*"], help="such as depth, camera or camera+imu+wheels")
    add("--faults", nargs="*", default=["*"], help=f"any of {', '.join(FAULTS)}")
    add("--commit", default="", help="to run in place of the working tree")
    add("--against", default="", metavar="COMMIT", help="to compare with")
    add("--data", nargs="+", type=Path, default=[DATA], help="folders of recordings")
    add("--drives", nargs="+", type=Path, default=[DATA / "gazebo", ROOT / "results/drives"])
    add("--cache", type=Path, default=ROOT / "results/scoreboard", help="safe to delete")
    add("--jobs", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    arguments.seeds = arguments.seeds or (_QUICK_SEEDS if arguments.quick else 5)
    arguments.scenes = arguments.scenes or (_QUICK_SCENES if arguments.quick else ["*"])
    return arguments


def _matches(name: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch(name, pattern) for pattern in patterns)


def _chosen(names: Iterable[str], arguments: Namespace) -> list[str]:
    return [
        name
        for name in names
        if _matches(name, arguments.scenes)
        and (arguments.held_out or name in arguments.scenes or not fnmatch(name, _HELD_OUT))
    ]


def _cases(name: str, scene: Scene, arguments: Namespace) -> list[Case]:
    sets = sensor_sets(scene)
    cases = [Case(name, sensors) for sensors in sets if _matches(sensors, arguments.sensors)]
    if _ALL_SENSORS in sets and (not arguments.quick or name in _QUICK_FAULTS_ON):
        cases += [Case(name, _ALL_SENSORS, f) for f in FAULTS if _matches(f, arguments.faults)]
    return cases


def _decoded(name: str, source: Path, make: Maker, cache: Path) -> Path:
    """A scene is made anew when its source moves, or when the hazards or the course change."""
    recipes = [ROOT / "gdc_vo/simulation/hazards.py"] * ("+" in name) + sorted(source.glob("*.py"))
    sizes = [path.stat().st_size for path in sorted(source.glob("*.mcap"))]
    place = "" if source.is_relative_to(ROOT / "gdc_vo") else source.resolve()
    folder = cache / "scenes" / f"{name}-{_digest(recipes, f'{place}{sizes}')}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (unfinished := Path(scratch, name)).mkdir()
            make(unfinished).save(unfinished)
            unfinished.rename(folder)
    return folder


def _digest(files: Iterable[Path], text: str = "") -> str:
    return hashlib.sha256(text.encode() + b"".join(map(Path.read_bytes, files))).hexdigest()[:12]


def _checked_out(commit: str, cache: Path) -> Path:
    """A copy of the package, named by its content, so that its runs are done once."""
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        (copy := Path(scratch, "copy")).mkdir()
        if commit:
            command = ["git", "-C", str(ROOT), "archive", "--end-of-options", commit, "gdc_vo"]
            if (packed := subprocess.run(command, stdout=subprocess.PIPE)).returncode:
                raise SystemExit(f"git knows no commit {commit!r} that has gdc_vo/")
            subprocess.run(["tar", "-x", "-C", str(copy)], input=packed.stdout, check=True)
        else:
            shutil.copytree(ROOT / "gdc_vo", copy / "gdc_vo", ignore=lambda *_: ["__pycache__"])
        feeding = [Path(__file__).with_name(name) for name in ("running.py", "faults.py")]
        folder = cache / f"code-{_digest([*sorted(copy.rglob('*.py')), *feeding])}"
        return folder if folder.exists() else copy.rename(folder)


def _board(
    commit: str,
    cases: list[Case],
    scenes: dict[str, Scene],
    folders: dict[str, Path],
    arguments: Namespace,
) -> Board:
    code = _checked_out(commit, arguments.cache)
    path = f"{code}{os.pathsep}{ROOT / 'benchmarks'}"
    environment = {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}

    def outputs_of(case: Case) -> list[Path]:
        (out := code / "runs" / folders[case.scene].name).mkdir(parents=True, exist_ok=True)
        seeds = range(1 if case.sensors == "wheels" else arguments.seeds)
        files = [out / str(Run(case.sensors, case.fault, seed)) for seed in seeds]
        if wanted := [file.name for file in files if not file.exists()]:
            command = [
                sys.executable,
                "-m",
                "scoreboard.running",
                str(folders[case.scene].resolve()),
            ]
            command += [str(out.resolve()), *wanted]
            if subprocess.run(command, env=environment, cwd=code).returncode:
                raise SystemExit(f"{commit or 'the working tree'} crashed on {case}")
        return files

    with ThreadPoolExecutor(arguments.jobs) as pool:
        done = tqdm(pool.map(outputs_of, cases), commit or "Running", len(cases), disable=None)
        return {
            case: [score(pickle.loads(file.read_bytes()), scenes[case.scene]) for file in files]
            for case, files in zip(cases, done, strict=True)
        }


if __name__ == "__main__":
    main()
