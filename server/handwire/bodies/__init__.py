"""Loose objects fall, slide, stack and sleep here, with or without a soft hand among them."""
