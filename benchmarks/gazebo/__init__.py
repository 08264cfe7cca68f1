"""A wheeled robot in Gazebo: worlds from a seed, drives recorded as bags, and a live rig."""
