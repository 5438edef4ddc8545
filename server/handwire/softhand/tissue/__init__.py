"""This package simulates the flesh and the skin."""
