# Orbbec. The depth topic is the same whether it is registered or not.
name: camera
rgb_topic: /{name}/color/image_raw
depth_topic: /{name}/depth/image_raw
camera_info_topic: /{name}/color/camera_info
imu_topic: /{name}/gyro_accel/sample
root_frame: "{name}_link"
parameters:
  registration_hint: depth_registration:=true
driver:
  package: orbbec_camera
  install: build github.com/orbbec/OrbbecSDK_ROS2
  model: gemini_330_series
  launch_file: "{model}.launch.py"
  arguments:
    camera_name: "{name}"
    device_num: "{count}"
    depth_registration: true
    enable_point_cloud: false
variants:
  # The models have few sizes in common, so the others keep those of their launch files.
  - when: {model: gemini_330_series}
    driver:
      arguments:
        color_width: 848
        color_height: 480
        color_fps: 30
        depth_width: 848
        depth_height: 480
        depth_fps: 30
  - when: {serial: true}
    driver:
      arguments: {serial_number: "{serial}"}
  - when: {imu: true}
    driver:
      arguments:
        enable_gyro: true
        enable_accel: true
        enable_sync_output_accel_gyro: true
        gyro_rate: 200hz
        accel_rate: 200hz
