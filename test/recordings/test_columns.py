"""A pose file's columns go by its header."""

import numpy as np
import pytest

from gdc_vo import InputError
from gdc_vo.geometry import rigid
from gdc_vo.recordings.pose_file import read_trajectory
from support.scenes import shared

POSE = rigid.from_quaternion(np.array([0.1, 0.3, 0.5, 0.8]), np.array([1.5, 2, -3]))
VALUES = {
    **dict(zip("ijkw", rigid.to_quaternion(POSE), strict=True)),
    "x": 1.5,
    "y": 2,
    "z": -3,
    "X": 1500,
    "Y": 2000,
    "Z": -3000,
    "o": 7,
    "t": "1700000000.25",
    "n": 1700000000250000000,
    "s": 1700000000,
    "r": 250000000,
    "m": 1700000000250,
}


@pytest.mark.parametrize(
    ("header", "layout"),
    [
        ("", "txyzijkw"),
        ("# ground truth, from time to time", "txyzijkw"),
        ("# timestamp tx ty tz qw qx qy qz", "txyzwijk"),
        ("# format: time x y z qw qx qy qz in the world (camera to world)", "txyzwijk"),
        ("# t [s] (x y z) (qw qx qy qz)", "txyzwijk"),
        ("timestamp,qw,qx,qy,qz,tx,ty,tz", "twijkxyz"),
        ("index qx qy qz qw x y z stamp", "oijkwxyzt"),
        ("time_ns,pos_x,pos_y,pos_z,quat_w,quat_x,quat_y,quat_z", "nxyzwijk"),
        ("Time (ms);Position X (mm);Position Y (mm);Position Z (mm);QW;QX;QY;QZ", "mXYZwijk"),
        ("t,posX,posY,posZ,rotW,rotX,rotY,rotZ", "txyzwijk"),
        ("t,px,py,pz,q0,q1,q2,q3,vx", "txyzwijko"),
        ("t,x,y,z,q1,q2,q3,q4", "txyzijkw"),
        ("# t xyz quat_wxyz", "txyzwijk"),
        ("t,x,y,z,qr,qi,qj,qk", "txyzwijk"),
        ("# rgbd_dataset_freiburg1_xyz.bag, in xyz", "txyzijkw"),
        ("t x y z w x y z", "txyzwijk"),
        ("zeit,a,b,c,qw,qx,qy,qz", "txyzwijk"),
        ("#sec,nsec,x,y,z,qx,qy,qz,qw", "srxyzijkw"),
        ("#timestamp [ns],x,y,z,q_w,q_x,q_y,q_z", "txyzwijk"),
        (
            "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y [],"
            "q_RS_z [],v_RS_R_x [m s^-1],b_w_RS_S_x [rad s^-1]",
            "nxyzwijkoo",
        ),
        (
            "%time,field.header.seq,field.header.stamp,"
            + ",".join(f"field.pose.position.{axis}" for axis in "xyz")
            + "".join(f",field.pose.orientation.{axis}" for axis in "xyzw")
            + ",field.twist.linear.x",
            "oonxyzijkwo",
        ),
    ],
)
def test_orders_spellings_and_units(tmp_path, header, layout):
    separator = ";" if ";" in header else "," if header.count(",") > 3 else " "
    row = separator.join(str(VALUES[letter]) for letter in layout)
    (tmp_path / "poses").write_text(f"{header}\n{row}\n")
    trajectory = read_trajectory(tmp_path / "poses")
    assert trajectory.stamps_s.tolist() == [1700000000.25]
    assert trajectory.world_from_camera[0] == pytest.approx(POSE)


def test_a_stated_unit_settles_stamps_that_could_be_in_any(tmp_path):
    (tmp_path / "poses").write_text("t[ms] x y z qx qy qz qw\n0 0 0 0 0 0 0 1\n33 0 0 0 0 0 0 1")
    assert read_trajectory(tmp_path / "poses").stamps_s.tolist() == [0, 0.033]


def test_rows_that_do_not_fit_the_header_are_refused(tmp_path):
    (tmp_path / "poses").write_text("t x y z qw qx qy qz\n0 0 0 0 0 0 1")
    with pytest.raises(InputError, match="line 2: expected 'timestamp tx ty tz qw"):
        read_trajectory(tmp_path / "poses")


def test_a_users_file_with_w_first():
    tum, euroc = (read_trajectory(shared(f"cases/{n}")) for n in ("poses.tum", "poses_w_first.csv"))
    assert np.array_equal(euroc.stamps_s, tum.stamps_s)
    assert np.array_equal(euroc.world_from_camera, tum.world_from_camera)
