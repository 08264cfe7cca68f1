"""The odometry node and the player. Nothing else in the package imports ROS."""

from gdc_vo.threads import limit_blas_threads

limit_blas_threads()
