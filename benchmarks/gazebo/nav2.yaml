# Nav2's controller for the robot of these benchmarks. It sees no obstacles.
controller_server:
  ros__parameters:
    use_sim_time: true
    odom_topic: /odom
    controller_frequency: 20.0
    progress_checker_plugins: [progress]
    goal_checker_plugins: [goal]
    controller_plugins: [pursuit]
    progress:
      plugin: nav2_controller::SimpleProgressChecker
      required_movement_radius: 0.25
      movement_time_allowance: 4.0
    goal:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.03
      yaw_goal_tolerance: 3.15
    pursuit:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.5
      use_velocity_scaled_lookahead_dist: true
      rotate_to_heading_angular_vel: 0.8

local_costmap:
  local_costmap:
    ros__parameters:
      use_sim_time: true
      global_frame: odom
      robot_base_frame: base_link
      robot_radius: 0.24
      rolling_window: true
      width: 3
      height: 3
      resolution: 0.05
      plugins: [inflation]
      inflation:
        plugin: nav2_costmap_2d::InflationLayer
