"""Recordings: one reader for every command, and the writer of pose files."""
