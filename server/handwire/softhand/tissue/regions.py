"""Flesh near a contact is solved in every substep, and the rest only now and then. This module finds it."""

from typing import NamedTuple

import numpy as np

from handwire.bodies.contacts import PUSHED, SKIN, Contacts
from handwire.kernels.compiling import Array, kernel
from handwire.skin.patches import Patches
from handwire.softhand.tissue.tissue import Tissue
from handwire.softhand.tuning import FLESH


class Regions(NamedTuple):
    """For each skin vertex, this lists the regions whose constraints move it or the flesh under it."""

    regions: Array
    starts: Array


def region_of_vertices(patches: Patches, count: int) -> Array:
    """Return one of the patches that each skin vertex is in."""
    owners = np.empty(count, np.uint32)
    owners[patches.members] = np.repeat(np.arange(len(patches.segments)), np.diff(patches.member_starts))
    return owners


def build_regions(tissue: Tissue, owners: Array) -> Regions:
    involved = np.zeros((len(owners), len(tissue.edges.starts) - 1), bool)
    for kind in (tissue.edges, tissue.volumes, tissue.bends):
        regions = np.repeat(np.arange(len(kind.starts) - 1), np.diff(kind.starts))
        involved[kind.vertices.T % len(owners), regions] = True
    return Regions(np.nonzero(involved)[1].astype(np.uint32), np.cumsum([0, *involved.sum(axis=1)]))


@kernel
def mark_near_regions(regions: Regions, contacts: Contacts, active: Array) -> bool:
    """Set `active` to the regions near a contact of the skin. Returns whether there is any."""
    active.fill(False)
    found = False
    for c in range(contacts.used[0]):
        if contacts.pairs[c, PUSHED] == SKIN and contacts.gaps[c] < FLESH.near:
            found = True
            for corner in range(3):
                v = np.int64(contacts.corners[c, corner])
                for i in range(regions.starts[v], regions.starts[v + 1]):
                    active[regions.regions[i]] = True
    return found
