from glob import glob

from setuptools import find_packages, setup

setup(
    name="gdc_vo",
    version="0.2.0",
    description="RGB-D visual odometry for ROS 2, by geometric depth consistency",
    maintainer="gdc_vo maintainers",
    maintainer_email="maintainers@gdc-vo.example",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["gdc_vo", "gdc_vo.*"]),
    package_data={
        "gdc_vo": ["py.typed"],
        "gdc_vo.evaluation.report": ["*.css", "*.js"],
        "gdc_vo.ros": ["*.xml"],
    },
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/gdc_vo"]),
        ("share/gdc_vo", ["package.xml"]),
        ("share/gdc_vo/hook", ["resource/command_path.dsv"]),
        ("share/gdc_vo/launch", glob("launch/*.launch.py")),
        ("share/gdc_vo/config", glob("config/*.yaml")),
        ("share/gdc_vo/config/cameras", glob("config/cameras/*.yaml")),
        ("share/gdc_vo/rviz", glob("rviz/*.rviz")),
    ],
    # NumPy and OpenCV are left out on purpose: pip's would break a ROS user's cv_bridge.
    install_requires=["PyYAML", "tqdm"],
    extras_require={
        "standalone": [
            "numpy>=1.21",
            "opencv-python-headless>=4.5.4",
            "rosbags>=0.11.9",
            "matplotlib",
            "plotly>=5.4",
        ],
        "test": ["pytest"],
    },
    entry_points={
        "console_scripts": [
            "gdc_vo = gdc_vo.cli.main:main",
            "odometry_node = gdc_vo.ros.odometry_node:main",
            "player_node = gdc_vo.ros.player_node:main",
        ]
    },
    zip_safe=False,
)
