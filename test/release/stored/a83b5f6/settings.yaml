/**:
  ros__parameters:
    intrinsics: [0.0, 0.0, 0.0, 0.0]
    distortion: [0.0, 0.0, 0.0, 0.0, 0.0]
    distortion_model: plumb_bob
    depth_scale: 0.0
    frame_id: base_link
    odom_frame_id: odom
    publish_tf: true
    guess_frame_id: wheels
    wait_for_transform: 0.1
    cameras: [front, rear]
    masks: [none, none]
    subscribe_rgbd: false
    max_update_rate: 0.0
    preset: default
    planar: false
    initial_pose: [0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    use_imu: true
    wait_imu_to_init: false
    rgb_transport: auto
    depth_transport: auto
    rectified: auto
    add_optical_rotation: false
    approx_sync_max_interval: 0.0
    max_path_poses: 1000
    registration_hint: align_depth.enable on a RealSense, depth_registration on most
      others
    sampling: doubly_nested
    gdc: metric
    guided: true
    first_pool: 100
    second_pool: 150
    third_pool: 250
    confidence: 0.99
    max_iterations: 100000
    min_inliers: 5
    tolerance_m: 0.013
    tolerance_per_m2: 0.0025
    curve_tolerance_px: 3.0
    seed: 7
    matcher: auto
    local_map: true
    use_shape: true
    max_keyframes: 16
    max_landmarks: 2400
    max_pixels: 450000
    recovery_s: 2.0
    mask: ''
    min_depth_m: 0.0
    max_depth_m: 0.0
