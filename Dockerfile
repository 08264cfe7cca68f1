# Not yet run: this image has never been built.
#   docker build --build-arg ROS_DISTRO=jazzy -t gdc_vo .
#   docker run --rm -it --network host --ipc host gdc_vo
ARG ROS_DISTRO=jazzy
FROM ros:${ROS_DISTRO}-ros-base
SHELL ["/bin/bash", "-c"]
WORKDIR /workspace

# rosdep takes rosbags from pip, and has no key for plotly, which draws the report's charts.
ENV PIP_BREAK_SYSTEM_PACKAGES=1
COPY package.xml src/gdc_vo/
RUN apt-get update && apt-get install -y --no-install-recommends python3-pip \
 && rosdep update --rosdistro "$ROS_DISTRO" \
 && rosdep install -y --from-paths src --ignore-src \
 && pip install --no-cache-dir plotly \
 && rm -rf /var/lib/apt/lists/*

COPY . src/gdc_vo/
RUN source "/opt/ros/$ROS_DISTRO/setup.bash" && colcon build

ENTRYPOINT ["/bin/bash", "-c", "source /workspace/install/setup.bash && exec \"$@\"", "-"]
CMD ["ros2", "launch", "gdc_vo", "camera.launch.py", "driver:=false"]
