<?xml version="1.0" encoding="UTF-8"?>
<!-- Large images lose fragments, and Fast DDS by default looks for losses only every 3 s.
     The names are those of Fast DDS 2; fast_dds.py gives Kilted its own. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <publisher profile_name="fast_resend" is_default_profile="true">
    <times>
      <heartbeatPeriod><sec>0</sec><nanosec>5000000</nanosec></heartbeatPeriod>
      <nackResponseDelay><sec>0</sec><nanosec>0</nanosec></nackResponseDelay>
    </times>
    <historyMemoryPolicy>PREALLOCATED_WITH_REALLOC</historyMemoryPolicy>
  </publisher>
</profiles>
