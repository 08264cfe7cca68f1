"""Wide lenses, and those with all of OpenCV's fourteen coefficients."""

import cv2
import numpy as np
import pytest

from gdc_vo import Camera

LENSES = {
    # Its radius is nearly the ray's angle, as a fisheye's is.
    "128 degrees": (573, (1.2821, 0.3958, 1e-4, -2e-4, 0.01705, 1.6154, 0.7343, 0.08159)),
    "beyond OpenCV": (640, (-0.34, 0.1, 0.001, -0.002, 0.02)),
    "barrel": (700, (-0.3, 0.1, 0.001, -0.002, -0.012)),
    "tilted": (800, (0.1, -0.05, 0.001, 0.002, 0, 0, 0, 0, 0.002, 0, -0.001, 0.001, 0.01, -0.02)),
    "prism": (800, (0, 0, 0, 0, 0, 0, 0, 0, 0.002, 0.001, -0.001, 0.001)),
}


@pytest.mark.parametrize("name", LENSES)
def test_a_pixel_taken_to_its_ray_and_back_stays_in_place(name):
    focal_px, coefficients = LENSES[name]
    camera = Camera(focal_px, focal_px, 640, 360, coefficients, "rational_polynomial")
    pixels = np.mgrid[0:1281:20, 0:721:20].reshape(2, -1).T.astype(float)
    rays, still = camera.rays(pixels), np.zeros(3)
    assert np.abs(camera.project(rays) - pixels).max() < 0.1
    by_opencv = cv2.projectPoints(rays, still, still, camera.matrix, np.array(coefficients, float))
    assert camera.project(rays) == pytest.approx(by_opencv[0][:, 0], abs=1e-6)
