"""Vectors, rotations, trigonometry and motors. Each formula stands here once."""
