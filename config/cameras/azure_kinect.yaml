# Azure Kinect. Left alone, the driver sends 1536p at 5 Hz, and the IMU at 1.6 kHz.
# Its frames have fixed names, so a robot can have only one.
rgb_topic: /rgb/image_raw
depth_topic: /depth_to_rgb/image_raw
camera_info_topic: /rgb/camera_info
imu_topic: /imu
root_frame: camera_base
parameters:
  registration_hint: use /depth_to_rgb/image_raw, with color_enabled:=true
driver:
  package: azure_kinect_ros_driver
  install: build the humble branch of github.com/microsoft/Azure_Kinect_ROS_Driver
  launch_file: driver.launch.py
  arguments:
    color_enabled: true
    color_resolution: 720P
    depth_mode: NFOV_UNBINNED
    fps: 30
    imu_rate_target: 200
    point_cloud: false
    rgb_point_cloud: false
    overwrite_robot_description: false
variants:
  # The driver's launch file would turn the serial into a number, which its node refuses.
  - when: {serial: true}
    driver:
      executable: node
      arguments: {sensor_sn: "{serial}"}
