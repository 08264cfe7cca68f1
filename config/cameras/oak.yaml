# Luxonis OAK-D. Left alone, version 2 of the driver sends 720p, and both run a neural network.
name: oak
rgb_topic: /{name}/rgb/image_raw
depth_topic: /{name}/stereo/image_raw
camera_info_topic: /{name}/rgb/camera_info
imu_topic: /{name}/imu/data
root_frame: oak-d-base-frame
parameters:
  registration_hint: stereo.i_align_depth:=true, or stereo.i_aligned:=true from version 3
driver:
  # On Humble and Jazzy, version 3 is a package of its own.
  package: [depthai_ros_driver, depthai_ros_driver_v3]
  install: sudo apt install ros-$ROS_DISTRO-depthai-ros-driver
  launch_file: camera.launch.py
  arguments: {name: "{name}", rectify_rgb: false}
  parameters_argument: params_file
  parameters:
    camera.i_nn_type: none
    rgb.i_isp_num: 1
    rgb.i_isp_den: 3
    imu.i_gyro_freq: 200
    imu.i_acc_freq: 200
variants:
  # Version 3 sends 640 x 400 at 30 Hz by itself.
  - when: {from_version: "3"}
    root_frame: oak_parent_frame
    driver:
      launch_file: driver.launch.py
      parameters: {pipeline_gen.i_nn_type: none}
  - when: {serial: true}
    driver:
      parameters: {camera.i_mx_id: "{serial}", driver.i_device_id: "{serial}"}
  - when: {several: true}
    root_frame: "{name}_parent_frame"
    driver:
      arguments: {parent_frame: "{name}_parent_frame"}
