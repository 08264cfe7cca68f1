# For tests only: those fields of RTAB-Map's message that gdc_vo fills.
std_msgs/Header header
bool lost
bool key_frame_added
int32 features
int32 matches
int32 inliers
int32 local_map_size
float32 stamp
float32 interval
float32 time_estimation
float32 distance_travelled
float64[36] covariance
geometry_msgs/Transform guess
geometry_msgs/Transform transform
geometry_msgs/Transform transform_filtered
geometry_msgs/Transform transform_ground_truth
