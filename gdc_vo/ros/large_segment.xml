<?xml version="1.0" encoding="UTF-8"?>
<!-- Gives a publisher 32 MiB of shared memory, which holds twenty pairs of 640 x 480 images.
     Fast DDS sends through the first shared-memory transport that it has, which is this one.
     The network is left to the built-in transports, so ROS can still confine it to one machine. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>large_segment</transport_id>
      <type>SHM</type>
      <segment_size>33554432</segment_size>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="large_segment" is_default_profile="true">
    <rtps>
      <userTransports><transport_id>large_segment</transport_id></userTransports>
      <useBuiltinTransports>true</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
