"""From topics to pairs of images, IMU samples and transforms, at little cost a message."""
