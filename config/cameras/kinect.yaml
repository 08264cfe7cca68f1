# Kinect 1 (Xbox 360), at 640 x 480 and 30 Hz. The driver opens the first one, and publishes no TF.
rgb_topic: /kinect/rgb/image_raw
depth_topic: /kinect/depth_registered/image_raw
camera_info_topic: /kinect/rgb/camera_info
root_frame: kinect_rgb
root_is_optical: true
parameters:
  registration_hint: depth_registration:=true
driver:
  package: kinect_ros2
  install: build github.com/matlabbe/kinect_ros2
  executable: kinect_ros2_node
  namespace: /kinect
  arguments: {depth_registration: true}
