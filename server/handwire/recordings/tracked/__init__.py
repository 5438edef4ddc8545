"""Landmark files as trackers and people write them.

Each kind of file is first read into `Samples`, which are all its hands as they stand. `interpret` then finds
their order, axes and unit, and chooses one hand.
"""
