"""Opens recordings, and reads the text and calibration files that go with them."""
