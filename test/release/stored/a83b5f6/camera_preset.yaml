# Intel RealSense. 848 x 480 keeps the whole field of view, which 640 x 480 would crop.
name: camera
rgb_topic: /camera/{name}/color/image_raw
depth_topic: /camera/{name}/aligned_depth_to_color/image_raw
camera_info_topic: /camera/{name}/color/camera_info
imu_topic: /camera/{name}/imu
root_frame: "{name}_link"
parameters:
  registration_hint: align_depth.enable:=true
driver:
  package: realsense2_camera
  install: sudo apt install ros-$ROS_DISTRO-realsense2-camera
  launch_file: rs_launch.py
  arguments:
    camera_name: "{name}"
    align_depth.enable: true
    enable_sync: true
    rgb_camera.color_profile: 848x480x30
    depth_module.depth_profile: 848x480x30
variants:
  # The driver drops the underscore, which keeps the number as text on its way there.
  - when: {serial: true}
    driver:
      arguments: {serial_no: "_{serial}"}
  - when: {imu: true}
    driver:
      arguments: {enable_gyro: true, enable_accel: true, unite_imu_method: 2, gyro_fps: 200}
  - when: {below_version: "4.55"}
    rgb_topic: /{name}/color/image_raw
    depth_topic: /{name}/aligned_depth_to_color/image_raw
    camera_info_topic: /{name}/color/camera_info
    imu_topic: /{name}/imu
    driver:
      arguments: {rgb_camera.profile: 848x480x30, depth_module.profile: 848x480x30}
  # The D405's colour comes from its depth module. Older drivers call it rectified, and it is not.
  - when: {model: d405}
    driver:
      parameters: {depth_module.color_profile: 848x480x30}
      arguments: {depth_module.color_profile: 848x480x30}
  - when: {model: d405, below_version: "4.57.4"}
    rgb_topic: /camera/{name}/color/image_rect_raw
    parameters: {rectified: "false"}
  - when: {model: d405, below_version: "4.55"}
    rgb_topic: /{name}/color/image_rect_raw
