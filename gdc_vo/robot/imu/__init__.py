"""The IMU: its samples, its clock, and whether it can be believed."""
