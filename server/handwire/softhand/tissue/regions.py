"""Flesh near a contact is solved in every substep, and the rest only now and then. This module finds it."""

import numpy as np

from handwire.bodies.contacts import PUSHED, SKIN, Contacts
from handwire.kernels.compiling import Array, kernel
from handwire.skin.patches import Patches
from handwire.softhand.tissue.tissue import Tissue
from handwire.softhand.tuning import FLESH


def region_of_vertices(patches: Patches, count: int) -> Array:
    """Return one of the patches that each skin vertex is in."""
    owners = np.empty(count, np.uint32)
    owners[patches.members] = np.repeat(np.arange(len(patches.segments)), np.diff(patches.member_starts))
    return owners


def build_regions(tissue: Tissue, owners: Array) -> Array:
    """Tell for each skin vertex and region whether its constraints move the vertex or the flesh under it."""
    involved = np.zeros((len(owners), len(tissue.edges.starts) - 1), bool)
    for kind in (tissue.edges, tissue.volumes, tissue.bends):
        regions = np.repeat(np.arange(len(kind.starts) - 1), np.diff(kind.starts))
        involved[kind.vertices.T % len(owners), regions] = True
    return involved


@kernel
def mark_near_regions(involved: Array, contacts: Contacts, active: Array) -> bool:
    """Set `active` to the regions near a contact of the skin. Returns whether there is any."""
    active.fill(False)
    for c in range(contacts.used[0]):
        if contacts.pairs[c, PUSHED] == SKIN and contacts.gaps[c] < FLESH.near:
            for corner in range(3):
                regions = involved[contacts.corners[c, corner]]
                for region in range(len(active)):
                    active[region] |= regions[region]
    return bool(active.any())
