"""Makes a hand's CONTACTS messages, so that no grip is lost on a frame that was stepped but not answered."""

from collections import deque

import numpy as np

from handwire.grasp.rules import MOST_GRIPS
from handwire.serve.scenes.live_world import Frame
from handwire.wire.scene import GRIP_RECORD, RELEASE_RECORD, encode_contacts
from handwire.world.snapshot import HandState


class GripLog:
    def __init__(self, wants_releases: bool) -> None:
        self._wants_releases = wants_releases
        self._grips, self._seq = np.zeros(0, GRIP_RECORD), 0
        self._sent: list[int] = []
        self._ended: deque[tuple[np.void, int]] = deque(maxlen=MOST_GRIPS)
        """Each grip that has ended since the last message is here as it last was, with that frame's `seq`."""

    def note(self, frame: Frame, state: HandState) -> None:
        """Take the result of each step."""
        self._ended.extend((grip, self._seq) for grip in self._grips if grip["id"] not in state.grips["id"])
        self._grips, self._seq = state.grips, frame.seq

    def encode(self, frame: Frame, state: HandState, seconds: float) -> bytes:
        message = state.message(frame.seq, frame.time, seconds)
        if self._ended and self._wants_releases:
            message = message._replace(releases=np.array(list(self._ended), RELEASE_RECORD))
        elif self._ended:  # a grip that the client never saw is shown once, or it would not move the object
            known = [*self._sent, *state.grips["id"]]
            unseen = {grip["id"]: grip for grip, _ in self._ended if grip["id"] not in known}
            message = message._replace(
                grips=np.array([*state.grips, *unseen.values()][:MOST_GRIPS], GRIP_RECORD)
            )
        self._sent = message.grips["id"].tolist()
        self._ended.clear()
        return encode_contacts(message)
