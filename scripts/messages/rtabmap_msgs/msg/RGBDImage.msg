# For tests only: the leading fields of RTAB-Map's message, which are all that gdc_vo reads.
std_msgs/Header header
sensor_msgs/CameraInfo rgb_camera_info
sensor_msgs/CameraInfo depth_camera_info
sensor_msgs/Image rgb
sensor_msgs/Image depth
sensor_msgs/CompressedImage rgb_compressed
sensor_msgs/CompressedImage depth_compressed
