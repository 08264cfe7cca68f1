# Asus Xtion, PrimeSense and other OpenNI 2 cameras, at the driver's own 640 x 480 and 30 Hz.
name: camera
rgb_topic: /{name}/rgb/image_raw
depth_topic: /{name}/depth/image_raw
camera_info_topic: /{name}/rgb/camera_info
root_frame: "{name}_link"
parameters:
  registration_hint: depth_registration:=true
driver:
  package: openni2_camera
  install: sudo apt install ros-$ROS_DISTRO-openni2-camera
  launch_file: camera_only.launch.py
  arguments: {namespace: "{name}"}
variants:
  - when: {serial: true}
    driver:
      parameters: {device_id: "{serial}"}
