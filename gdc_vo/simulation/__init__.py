"""Rendered scenes and sensors."""
