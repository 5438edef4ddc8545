"""Runs a scene file, and saves and draws the run."""
