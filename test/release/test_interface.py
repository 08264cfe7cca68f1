"""A program written against the release keeps working."""

import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import gdc_vo
from support import interface
from support.scenes import track, walk

RELEASED = json.loads((Path(__file__).parent / "stored" / "interface.json").read_text())


@pytest.mark.parametrize("name", RELEASED["library"])
def test_a_call_takes_the_same_arguments(name):
    module, _, path = name.partition(":")
    now = interface.arguments_of(reduce(getattr, path.split("."), import_module(module)))
    then = RELEASED["library"][name]
    positional = [argument for argument in then if argument[0] != "*"]
    assert list(now)[: len(positional)] == positional
    now, then = ({key.lstrip("*"): value for key, value in d.items()} for d in (now, then))
    for argument, default in then.items():
        assert default in (now[argument], interface.REQUIRED), argument
    assert interface.REQUIRED not in [now[argument] for argument in now.keys() - then.keys()]


def test_the_exported_names_and_the_constants():
    names = {"Camera", "Frame", "InputError", "Odometry", "Settings", "estimate_pose"}
    assert names <= set(gdc_vo.__all__) and issubclass(gdc_vo.InputError, ValueError)
    labels = import_module("gdc_vo.evaluation.correspondences")
    assert (labels.MAX_REPROJECTION_PX, labels.MAX_RELATIVE_DEPTH) == (8, 0.01)
    assert (labels.MIN_SIMILARITY, labels.TOP_MATCHES) == (0.4, 250)


def test_results_keep_their_fields():
    points = np.random.default_rng(0).uniform(1, 3, (50, 3))
    estimate = gdc_vo.estimate_pose(points, points + 0.1)
    for value, names in (
        (
            track(capture for capture, _ in walk()[:2])[-1],
            "stamp_s world_from_camera pose_covariance motion interval_s motion_covariance lost "
            "failure matcher matched_pixels inliers inlier_count keyframe",
        ),
        (gdc_vo.Odometry(), "stage_seconds"),
        (estimate, "success transform inliers covariance failure statistics"),
        (estimate.statistics, "drawn scored"),
    ):
        assert [name for name in names.split() if not hasattr(value, name)] == []


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_flags(command):
    now, then = interface.commands()[command], RELEASED["commands"][command]
    assert [name for name in now if name[0] != "-"] == [name for name in then if name[0] != "-"]
    for name, flag in then.items():
        assert (now[name]["count"], now[name]["default"]) == (flag["count"], flag["default"]), name
        assert not now[name]["choices"] or set(flag["choices"]) <= set(now[name]["choices"]), name


@pytest.mark.parametrize("program", RELEASED["parameters"])
def test_a_parameter_keeps_its_default_and_its_valid_values(program):
    parameters = interface.node_parameters()[program]
    for name, then in RELEASED["parameters"][program].items():
        now = parameters[name]
        assert now["default"] == then["default"], name
        assert set(then["choices"]) <= set(now["choices"]), name
        if then["low"] is not None:
            assert now["low"] <= then["low"] and then["high"] <= now["high"], name


def test_the_launch_arguments_and_their_defaults():
    for name, now in interface.launch_arguments().items():
        then = RELEASED["launch_arguments"][name]
        assert {argument: now.get(argument) for argument in then} == then
        assert interface.REQUIRED not in [now[argument] for argument in now.keys() - then.keys()]
