"""Recordings: one reader a file, image codecs, and the synthetic scene."""
