"""Runs of the command, and runs made of given poses, for tests of the results."""

import json
import re
from contextlib import closing
from dataclasses import replace
from html.parser import HTMLParser
from types import SimpleNamespace

import numpy as np

from gdc_vo import Settings
from gdc_vo.cli.main import main
from gdc_vo.evaluation.offline import FedFrame
from gdc_vo.evaluation.results import ResultWriter
from gdc_vo.evaluation.run_warnings import RunWarnings
from gdc_vo.geometry import rigid
from gdc_vo.geometry.camera import Camera
from gdc_vo.messages.captures import Capture
from gdc_vo.robot.estimate import BaseState
from gdc_vo.robot.pipeline import Estimate
from gdc_vo.robot.settings import NodeSettings
from gdc_vo.simulation import synthetic
from gdc_vo.tracking.result import Result
from support.scenes import covered, walk

MARKUP = "<img src=x onerror=alert(1)> é&amp; \"'><script>alert(2)<!--"
WALL = Capture(
    np.full((48, 64, 3), (10, 100, 200), np.uint8),
    np.full((48, 64), 2, np.float32),
    0.0,
    Camera(60, 60, 31.5, 23.5),
)
SMALL_COVARIANCE = np.eye(6) * 1e-6


def run(recording, out, *flags):
    assert main(["run", str(recording), "--out", str(out), *map(str, flags)]) == 0
    return json.loads((out / "summary.json").read_text())


def write_covered_walk(folder):
    """Twenty frames, of which 8 to 10 are black."""
    shots = [(covered(c) if 8 <= i <= 10 else c, pose) for i, (c, pose) in enumerate(walk()[:20])]
    synthetic.write_tum_folder(folder, shots)
    return folder


def fed_frame(stamp_s, odom_from_base, camera="", mount=rigid.BODY_FROM_OPTICAL, **of_result):
    """A frame of a wall 2 m ahead, for a base that started at the origin."""
    pose = rigid.invert(mount) @ odom_from_base @ mount
    of_result = {"pose_covariance": SMALL_COVARIANCE, "interval_s": 0.1, **of_result}
    result = Result(stamp_s, pose, **of_result)
    base = BaseState(odom_from_base, result.pose_covariance, np.zeros(6), SMALL_COVARIANCE)
    estimate = Estimate(base, camera, result, mount, None, pose, lost=result.lost)
    return FedFrame(replace(WALL, stamp_s=stamp_s), estimate, result.warnings, 0.005)


def writer_for(folder, truth=None, cameras=(), sources=None, cloud_points=0):
    recording = SimpleNamespace(
        ground_truth=truth,
        true_pose_at=truth.at if truth else lambda stamp_s: None,
        sources=sources or {},
        skipped=0,
    )
    pipeline = SimpleNamespace(
        settings=NodeSettings(cameras=cameras), tracker_settings=Settings(), stage_seconds={}
    )
    return closing(ResultWriter(folder, recording, pipeline, RunWarnings(), cloud_points))


def finished(folder, frames, **options):
    with writer_for(folder, **options) as writer:
        for fed in frames:
            writer.add(fed)
        return writer.finish("given", 1, False)


def read_page(folder):
    """The report's tags with their attributes, the text that it shows, and the charts' data."""
    page = (folder / "report.html").read_text("utf-8")
    data = re.search(r'id="run-data">(.*?)</script>', page)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.handle_data = lambda text: parser.cdata_elem in ("script", "style") or texts.append(text)
    parser.feed(page)
    return SimpleNamespace(tags=tags, text=" ".join(texts), data=data and json.loads(data[1]))


def read_ply(path):
    header, _, body = path.read_bytes().partition(b"end_header\n")
    vertices = np.frombuffer(body, [("position", "<f4", (3,)), ("colour", "u1", (3,))])
    assert f"element vertex {len(vertices)}\n".encode() in header
    return header.decode(), vertices["position"], vertices["colour"]
