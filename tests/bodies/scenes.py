"""Loose bodies without a hand, for tests."""

import numpy as np

from handwire.bodies.loose_bodies import LooseBodies
from handwire.scene.scene_format import parse_object
from handwire.scene.shapes import distances, pack
from handwire.scene.surfaces import surface_of


class Loose:
    def __init__(self, objects, gravity=9.81):
        self.items = [parse_object({"id": k, **item}) for k, item in enumerate(objects)]
        self.shapes = pack(self.items)
        self.bodies = LooseBodies(self.items, self.shapes, np.array([0, -gravity, 0]))
        self.positions, self.carried = self.shapes.positions, np.zeros(len(objects), bool)

    def run(self, seconds, moving=0, velocity=(0, 0, 0)):
        for _ in range(round(60 * seconds)):
            self.positions[moving] += np.array(velocity) / 60
            self.bodies.step(1 / 60, self.carried)
        return self

    def gap(self, a, b):
        """Return the least exact distance from the vertices of either object to the other."""
        gaps = []
        for k, other in ((a, b), (b, a)):
            surface = surface_of(self.items[k])[0] @ self.shapes.rotations[k].T + self.positions[k]
            gaps.append(distances(self.shapes, other, surface).min())
        return min(gaps)
