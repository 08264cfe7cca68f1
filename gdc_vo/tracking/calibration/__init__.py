"""Notices a wrong calibration in the frames that were tracked. Nothing here changes a pose."""
