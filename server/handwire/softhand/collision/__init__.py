"""This package finds where the skin touches the bodies."""
