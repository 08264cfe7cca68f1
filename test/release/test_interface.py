"""A program written against either release keeps working."""

from functools import reduce
from importlib import import_module

import numpy as np
import pytest

import gdc_vo
from support import interface
from support.releases import released
from support.scenes import track, walk


def for_each_released(section):
    cases = released(section)
    ids = [f"{release}-{name}" for release, name, _ in cases]
    return pytest.mark.parametrize(("name", "then"), [case[1:] for case in cases], ids=ids)


@for_each_released("library")
def test_a_call_takes_the_same_arguments(name, then):
    module, _, path = name.partition(":")
    now = interface.arguments_of(reduce(getattr, path.split("."), import_module(module)))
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
            "failure matcher matched_pixels inliers inlier_count keyframe rests_on "
            "left_out_pixels left_out_mask warnings",
        ),
        (gdc_vo.Odometry(), "stage_seconds"),
        (estimate, "success transform inliers covariance failure statistics"),
        (estimate.statistics, "drawn scored"),
    ):
        assert [name for name in names.split() if not hasattr(value, name)] == []


@for_each_released("commands")
def test_a_command_keeps_its_flags(name, then):
    now = interface.commands()[name]
    assert [key for key in now if key[0] != "-"] == [key for key in then if key[0] != "-"]
    for key, flag in then.items():
        assert (now[key]["count"], now[key]["default"]) == (flag["count"], flag["default"]), key
        assert not now[key]["choices"] or set(flag["choices"]) <= set(now[key]["choices"]), key


@for_each_released("parameters")
def test_a_parameter_keeps_its_default_and_its_valid_values(name, then):
    parameters = interface.node_parameters()[name]
    for key, old in then.items():
        now = parameters[key]
        assert now["default"] == old["default"], key
        assert set(old["choices"]) <= set(now["choices"]), key
        if old["low"] is not None:
            assert now["low"] <= old["low"] and old["high"] <= now["high"], key


def test_the_launch_arguments_and_their_defaults():
    files = interface.launch_arguments()
    for _, name, then in released("launch_arguments"):
        now = files[name]
        assert {argument: now.get(argument) for argument in then} == then
        assert interface.REQUIRED not in [now[argument] for argument in now.keys() - then.keys()]
