# A starting point for params_file:= and for gdc_vo run --settings. These are the defaults;
# docs/node.md lists every parameter.
/**:
  ros__parameters:
    frame_id: base_link
    odom_frame_id: odom
    publish_tf: true
    planar: false
    preset: default
