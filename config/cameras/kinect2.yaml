# Kinect 2 (Xbox One), at 960 x 540 and 30 Hz. The driver's launch file turns its TF on.
name: kinect2
rgb_topic: /{name}/qhd/image_color_rect
depth_topic: /{name}/qhd/image_depth_rect
camera_info_topic: /{name}/qhd/camera_info
root_frame: "{name}_link"
root_is_optical: true
parameters:
  registration_hint: use the qhd or hd topics, not sd/image_depth
driver:
  package: kinect2_bridge
  install: build github.com/krepa098/kinect2_ros2
  launch_file: kinect2_bridge_launch.yaml
  arguments: {base_name: "{name}"}
variants:
  # The driver's launch file takes no serial number, so its node is started directly.
  - when: {serial: true}
    driver:
      executable: kinect2_bridge_node
      node_name: "{name}_bridge"
      arguments: {sensor: "{serial}", publish_tf: true, base_name_tf: "{name}"}
