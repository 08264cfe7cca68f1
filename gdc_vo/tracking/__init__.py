"""From frames to poses: features, ranked matches, the local map, and Odometry."""
