"""This package moves the bones, under the pull of the tracked hand and the push of contacts."""
