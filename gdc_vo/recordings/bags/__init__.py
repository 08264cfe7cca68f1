"""Reads, salvages and writes bags. Only this needs the rosbags library."""
