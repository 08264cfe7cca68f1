"""The cameras, the IMU and the wheels: their buffers, mounts and clocks."""
