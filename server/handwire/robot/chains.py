"""Finds which joints of a URDF are fingers, and which link is their palm, from the tree's shape alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from handwire.errors import RigError
from handwire.robot.mechanism import Mechanism
from handwire.robot.tuning import FINDING
from handwire.robot.urdf import Joint

Chain = tuple[Joint, ...]
"""A finger's moving joints, from the palm outwards."""

MOST_IN_CHAIN = 10
_FEWEST_FINGERS, _MOST_FINGERS = 3, 5
_MOST_SHARED = 2  # joints that may carry several fingers of one hand, as a folding palm's do


def find_chains(mechanism: Mechanism, palm: str | None) -> list[Chain]:
    """Find the fingers of the one hand in the URDF, or of the one at or beyond the link `palm`."""
    allowed = [
        joint
        for joint in mechanism.urdf.joints
        if joint.moves and palm in (None, *(each.parent for each in mechanism.path(joint.child)))
    ]
    # A body is links that are fixed to each other. The joint that moves it stands for it.
    branches: dict[Joint | None, list[Chain]] = {None: []} | {joint: [] for joint in allowed}
    hands: list[list[Chain]] = []
    for body in [*reversed(allowed), None]:
        chains = _without_stubs(mechanism, branches[body])
        if _is_hand(chains):
            hands = [hand for hand in hands if not _tips_of(hand) & _tips_of(chains)] + [chains]
        if body is not None:
            carriers = [joint for joint in mechanism.path(body.parent) if joint in branches]
            branches[carriers[-1] if carriers else None] += [(body, *chain) for chain in chains or [()]]
    if len(hands) > 1:
        palms = " or ".join(repr(palm_of(mechanism, hand)) for hand in hands[::-1][:4])
        raise RigError(f'it has {len(hands)} hands; choose one in the overrides, with "palm": {palms}')
    if not hands:
        raise RigError(
            f"no link carries three to five fingers (chains of moving joints: {len(chains)}); "
            'if it is a hand, name its fingertips in the overrides, as "fingers"'
        )
    order = {joint: k for k, joint in enumerate(mechanism.urdf.moving)}
    return sorted(hands[0], key=lambda chain: order[chain[-1]])


def chains_to(mechanism: Mechanism, tips: Sequence[str]) -> list[Chain]:
    """Return the fingers that end in these links."""
    paths = [[joint for joint in mechanism.path(tip) if joint.moves] for tip in tips]
    for tip, path in zip(tips, paths, strict=True):
        if not path or sum(path[-1] in other for other in paths) > 1:
            raise RigError(f"fingertip {tip!r} has no moving joint of its own")
    shared = set.intersection(*map(set, paths))
    chains = [tuple(joint for joint in path if joint not in shared) for path in paths]
    if max(map(len, chains)) > MOST_IN_CHAIN:
        raise RigError(f"a finger has over {MOST_IN_CHAIN} joints; are all the fingertips on one hand?")
    return chains


def palm_of(mechanism: Mechanism, chains: Sequence[Chain]) -> str:
    """Return the last link that all fingers hang from."""
    paths = [mechanism.path(chain[-1].child) for chain in chains]
    return next(joints[0].parent for joints in zip(*paths, strict=False) if len(set(joints)) > 1)


def _tips_of(chains: Sequence[Chain]) -> set[Joint]:
    return {chain[-1] for chain in chains}


def _is_hand(chains: Sequence[Chain]) -> bool:
    if not _FEWEST_FINGERS <= len(chains) <= _MOST_FINGERS or len({chain[0] for chain in chains}) == 1:
        return False
    shared = (len(set(chain) & set(other)) for k, chain in enumerate(chains) for other in chains[:k])
    return max(shared) <= _MOST_SHARED and max(map(len, chains)) <= MOST_IN_CHAIN


def _without_stubs(mechanism: Mechanism, chains: list[Chain]) -> list[Chain]:
    """Drop a linkage's loose rods and a motor's gears: short branches beside a finger."""
    spans = [
        sum(np.linalg.norm(b - a) for a, b in pairwise(mechanism.rest_origin(joint.child) for joint in chain))
        for chain in chains
    ]
    longest = max(spans, default=0.0)
    leaders = mechanism.leaders(joint for chain in chains if len(chain) > 1 for joint in chain)
    kept = [
        (chain, span)
        for chain, span in zip(chains, spans, strict=True)
        if len(chain) > 1 or mechanism.drives[chain[0].name].joint not in leaders
    ]
    if len(kept) > _MOST_FINGERS:
        return [chain for chain, span in kept if span >= FINDING.stub * longest]
    if len(kept) == 2 and any(len(chain) == 1 for chain, _ in kept):  # a fork within one finger
        return [max(kept, key=lambda each: (len(each[0]), each[0][-1].mimic is None))[0]]
    return [chain for chain, _ in kept]
