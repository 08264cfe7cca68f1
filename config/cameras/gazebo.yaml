# Gazebo's rgbd_camera, through ros_gz_bridge. docs/gazebo.md says how to name its frame.
rgb_topic: /rgbd_camera/image
depth_topic: /rgbd_camera/depth_image
camera_info_topic: /rgbd_camera/camera_info
parameters:
  registration_hint: use one rgbd_camera sensor for both images
