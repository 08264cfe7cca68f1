# Stereolabs ZED, at half its size. Its driver publishes its own odom TF unless told not to.
name: zed
rgb_topic: /{name}/zed_node/rgb/color/rect/image
depth_topic: /{name}/zed_node/depth/depth_registered
camera_info_topic: /{name}/zed_node/rgb/color/rect/camera_info
imu_topic: /{name}/zed_node/imu/data
root_frame: "{name}_camera_link"
parameters:
  registration_hint: use the depth_registered topic with the rgb or left image
driver:
  package: zed_wrapper
  install: build github.com/stereolabs/zed-ros2-wrapper
  model: zed2i
  launch_file: zed_camera.launch.py
  arguments:
    camera_name: "{name}"
    camera_model: "{model}"
    publish_tf: false
    publish_map_tf: false
  parameters_argument: ros_params_override_path
  parameters:
    general.grab_frame_rate: 30
    general.pub_frame_rate: 30.0
    general.pub_resolution: CUSTOM
    general.pub_downscale_factor: 2.0
    sensors.sensors_pub_rate: 200.0
variants:
  - when: {below_version: "5.1"}
    rgb_topic: /{name}/zed_node/rgb/image_rect_color
    camera_info_topic: /{name}/zed_node/rgb/camera_info
  - when: {serial: true}
    driver:
      arguments: {serial_number: "{serial}"}
  - when: {imu: true}
    driver:
      arguments: {publish_imu_tf: true}
