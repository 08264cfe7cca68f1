"""Writes a world as SDF, with its meshes and textures beside it."""

from collections.abc import Iterable
from itertools import product
from pathlib import Path

import cv2
import numpy as np

from gazebo import robot
from gazebo.manoeuvres import GRAVITY_M_PER_S2
from gazebo.robot import MountedCamera, Pose, Robot
from gazebo.scenery import Solid
from gazebo.textures import Texture
from gazebo.worlds import World

STEP_S = 0.0025


def write_world(world: World, folder: Path) -> Path:
    layout, assets = world.layout, _Assets(folder)
    floor = Solid((0, 0, -0.05, 0, 0, 0), (60, 60, 0.1), layout.floor)
    models = [
        _static(f"solid_{index}", solid.pose, assets.visual(solid) + _collision(_shape(solid)))
        for index, solid in enumerate(layout.solids)
    ]
    models += [_static(name, part.pose, assets.visual(part)) for name, part in limbs(world, 0)]
    plane = "<plane><normal>0 0 1</normal><size>60 60</size></plane>"
    ground = assets.visual(floor) + _collision(plane, "ground", (0, 0, 0.05))
    shadows = str(layout.shadows).lower()
    path = folder / "world.sdf"
    path.write_text(f"""<?xml version="1.0"?>
<sdf version="1.9"><world name="{world.kind}">
  <physics name="physics" type="ignored">
    <max_step_size>{STEP_S}</max_step_size><real_time_factor>0</real_time_factor>
  </physics>
  <gravity>0 0 {-GRAVITY_M_PER_S2}</gravity>
  <plugin filename="gz-sim-physics-system" name="gz::sim::systems::Physics"/>
  <plugin filename="gz-sim-imu-system" name="gz::sim::systems::Imu"/>
  <plugin filename="gz-sim-sensors-system" name="gz::sim::systems::Sensors">
    <render_engine>ogre2</render_engine>
  </plugin>
  <scene>
    <ambient>0.6 0.6 0.6 1</ambient><background>0.7 0.7 0.7 1</background>
    <shadows>{shadows}</shadows>
  </scene>
  <light type="directional" name="sun">
    <cast_shadows>{shadows}</cast_shadows><direction>{_words(world.sun_direction)}</direction>
    <diffuse>0.7 0.7 0.7 1</diffuse><specular>0.1 0.1 0.1 1</specular>
  </light>
  {_static("floor", floor.pose, ground)}
  {"".join(models)}
  {_robot(world.robot, layout.start())}
</world></sdf>
""")
    return path


def limbs(world: World, time_s: float) -> list[tuple[str, Solid]]:
    """The people's parts, by the names of their models."""
    parts = [part for person in world.layout.people for part in person.parts(time_s)]
    return [(f"limb_{index}", part) for index, part in enumerate(parts)]


class _Assets:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._meshes = 0
        self._pictures: dict[int, Path] = {}

    def visual(self, solid: Solid) -> str:
        if isinstance(solid.surface, Texture):
            shape, colour = self._mesh(solid, solid.surface.period_m), "1 1 1"
            finish = f"""<pbr><metal><albedo_map>{self._picture(solid.surface)}</albedo_map>
              <metalness>0</metalness><roughness>1</roughness></metal></pbr>"""
        else:
            shape, colour, finish = _shape(solid), _words(solid.surface), ""
        return f"""<visual name="visual"><geometry>{shape}</geometry><material>
          <ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse>{finish}</material></visual>"""

    def _picture(self, texture: Texture) -> Path:
        if id(texture) not in self._pictures:
            self._pictures[id(texture)] = self._folder / f"texture_{len(self._pictures)}.png"
            cv2.imwrite(str(self._pictures[id(texture)]), texture.bgr)
        return self._pictures[id(texture)]

    def _mesh(self, solid: Solid, period_m: float) -> str:
        """SDF's own box stretches one copy of a picture over each face. This one repeats it."""
        size_m, lines = np.array(solid.size_m), []
        self._meshes += 1
        for face, (axis, sign) in enumerate(product(range(3), (-1, 1))):
            across, up = (other for other in range(3) if other != axis)
            normal = sign * np.eye(3)[axis]
            corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
            if np.cross(np.eye(3)[across], np.eye(3)[up]) @ normal < 0:
                corners.reverse()
            for corner in corners:
                unit = normal / 2
                unit[[across, up]] = np.array(corner) - 0.5
                picture = np.array(corner) * size_m[[across, up]] / period_m
                picture[0] += 0.381 * (self._meshes + face)  # So that no two faces start alike.
                lines += [f"v {_words(unit * size_m)}", f"vt {_words(picture)}"]
            lines.append(f"vn {_words(normal)}")
            for triangle in ((1, 2, 3), (1, 3, 4)):
                indices = (4 * face + corner for corner in triangle)
                lines.append("f " + " ".join(f"{index}/{index}/{face + 1}" for index in indices))
        path = self._folder / f"mesh_{self._meshes}.obj"
        path.write_text("\n".join(lines) + "\n")
        return f"<mesh><uri>{path}</uri></mesh>"


def _words(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.9g}" for number in numbers)


def _box(size_m: Iterable[float]) -> str:
    return f"<box><size>{_words(size_m)}</size></box>"


def _sphere(radius_m: float) -> str:
    return f"<sphere><radius>{radius_m}</radius></sphere>"


def _shape(solid: Solid) -> str:
    width_m, _, height_m = solid.size_m
    cylinder = f"<cylinder><radius>{width_m / 2}</radius><length>{height_m}</length></cylinder>"
    return cylinder if solid.cylinder else _box(solid.size_m)


def _collision(
    shape: str, name: str = "collision", place_m: Iterable[float] = (0, 0, 0), friction: float = 1
) -> str:
    return f"""<collision name="{name}"><pose>{_words(place_m)} 0 0 0</pose>
      <geometry>{shape}</geometry><surface><friction><ode>
      <mu>{friction}</mu><mu2>{friction}</mu2></ode></friction></surface></collision>"""


def _static(name: str, pose: Pose, contents: str) -> str:
    return f"""<model name="{name}"><static>true</static><pose>{_words(pose)}</pose>
      <link name="link">{contents}</link></model>\n"""


def _inertial(mass_kg: float, inertia_kg_m2: float, centre_m: Iterable[float]) -> str:
    moments = "".join(f"<{axis}>{inertia_kg_m2}</{axis}>" for axis in ("ixx", "iyy", "izz"))
    return f"""<inertial><pose>{_words(centre_m)} 0 0 0</pose><mass>{mass_kg}</mass>
      <inertia>{moments}</inertia></inertial>"""


def _camera(camera: MountedCamera) -> str:
    return f"""<sensor name="{camera.name}" type="rgbd_camera">
      <pose>{_words(camera.mount)}</pose><topic>{camera.name}</topic>
      <update_rate>{robot.FRAME_RATE_HZ}</update_rate><always_on>1</always_on>
      <gz_frame_id>{camera.optical_frame}</gz_frame_id>
      <camera><horizontal_fov>{camera.field_of_view_rad}</horizontal_fov>
        <image><width>{robot.IMAGE_WIDTH}</width><height>{robot.IMAGE_HEIGHT}</height></image>
        <clip><near>{camera.near_m}</near><far>{camera.far_m}</far></clip>
      </camera></sensor>"""


def _wheel(name: str, side: int) -> str:
    # A sphere touches the floor at one point, so the wheels' separation is exact.
    place_m = (0, side * robot.WHEEL_SEPARATION_M / 2, robot.WHEEL_RADIUS_M)
    return f"""<link name="{name}"><pose>{_words(place_m)} 0 0 0</pose>
      {_inertial(robot.WHEEL_MASS_KG, 0.0005, (0, 0, 0))}
      {_collision(_sphere(robot.WHEEL_RADIUS_M), friction=0.8)}</link>
      <joint name="{name}_joint" type="revolute"><parent>base_link</parent><child>{name}</child>
      <axis><xyz>0 1 0</xyz></axis></joint>"""


def _robot(model: Robot, start: Pose) -> str:
    return f"""<model name="robot"><pose>{_words(start)}</pose>
    <link name="base_link">
      {_inertial(robot.BODY_MASS_KG, robot.BODY_INERTIA_KG_M2, robot.CENTRE_OF_MASS_M)}
      {_collision(_box(robot.BODY_SIZE_M), "body", (0, 0, robot.BODY_HEIGHT_M), friction=0.1)}
      {_collision(_sphere(0.04), "caster", (-0.15, 0, 0.04), friction=0.005)}
      {"".join(map(_camera, model.cameras))}
      <sensor name="imu" type="imu"><pose>{_words(model.imu_mount)}</pose><topic>imu</topic>
        <gz_frame_id>{robot.IMU_FRAME}</gz_frame_id>
        <update_rate>{robot.IMU_RATE_HZ}</update_rate><always_on>1</always_on></sensor>
    </link>
    {_wheel("left", 1)}{_wheel("right", -1)}
    <plugin filename="gz-sim-diff-drive-system" name="gz::sim::systems::DiffDrive">
      <left_joint>left_joint</left_joint><right_joint>right_joint</right_joint>
      <wheel_separation>{model.believed_wheel_separation_m}</wheel_separation>
      <wheel_radius>{model.believed_wheel_radius_m}</wheel_radius>
      <topic>cmd_vel</topic><odom_topic>wheel_odom</odom_topic>
      <frame_id>{robot.WHEELS_FRAME}</frame_id><child_frame_id>{robot.BASE_FRAME}</child_frame_id>
      <odom_publish_frequency>{robot.WHEEL_RATE_HZ}</odom_publish_frequency>
      <max_linear_acceleration>1</max_linear_acceleration>
      <min_linear_acceleration>-1</min_linear_acceleration>
      <max_angular_acceleration>3</max_angular_acceleration>
      <min_angular_acceleration>-3</min_angular_acceleration>
    </plugin></model>"""
