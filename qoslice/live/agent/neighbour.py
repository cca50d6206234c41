"""An agent's link to one neighbour: what it has heard, and a thread that delivers what it has to say.

A failed delivery is tried again at once, so loss seldom costs a timeout. One that keeps failing is passed
over, because the next message carries the running totals.
"""

import logging
import threading
import time
from collections import Counter
from collections.abc import Callable

import httpx

from qoslice.live.protocol.files import Peer
from qoslice.live.protocol.wire import GOSSIP_PATH, Gossip, sealed

# Neighbours wait for each other, so neither is more than one exchange ahead.
_KEPT = 2
_QUICK_TRIES, _TRIES_IN_ORDER = 8, 16
_PAUSE, _LONGEST_PAUSE = 0.002, 0.25
# A neighbour that has restarted has lost its inbox, so a quiet link repeats itself. It does so only as often
# as the patience needs, or a hub with a hundred neighbours would spend a core on the repeats.
_SHORTEST_HEARTBEAT, _LONGEST_HEARTBEAT, _HEARTBEATS_IN_PATIENCE = 1.0, 10.0, 3

_log = logging.getLogger(__name__)


class Neighbour:
    def __init__(
        self, name: str, peer: Peer, client: httpx.Client, lose: Callable[[], bool], patience: float
    ) -> None:
        self.name = name
        self._heartbeat = min(
            max(_SHORTEST_HEARTBEAT, patience / _HEARTBEATS_IN_PATIENCE), _LONGEST_HEARTBEAT
        )
        self.counts: Counter[str] = Counter(sent=0, failed=0, received=0)
        self._peer, self._client, self._lose = peer, client, lose
        self._inbox: list[Gossip] = []
        self._outbox: list[Gossip] = []
        self._delivered = 0
        self._closed = False
        self._complaint = ""
        lock = threading.Lock()
        self._heard, self._posted = threading.Condition(lock), threading.Condition(lock)

    def outbox(self, *more: Gossip) -> list[Gossip]:
        """The messages that it keeps for delivery, were these added."""
        return [*self._outbox, *more][-_KEPT:]

    def post(self, *messages: Gossip) -> None:
        with self._posted:
            self._outbox = self.outbox(*messages)
            self._posted.notify()

    def accept(self, gossip: Gossip) -> None:
        with self._heard:
            self.counts["received"] += 1
            by_turn = {each.turn: each for each in (gossip, *self._inbox)}
            self._inbox = [by_turn[turn] for turn in sorted(by_turn)[-_KEPT:]]
            self._heard.notify()

    def hear(self, turn: tuple[int, int], deadline: float) -> Gossip | None:
        """Its message for that exchange, or else a later one. None if there is none by the deadline."""

        def found() -> Gossip | None:
            return next((each for each in self._inbox if each.turn >= turn), None)

        with self._heard:
            self._heard.wait_for(lambda: self._closed or found(), deadline - time.monotonic())
            return found()

    def close(self) -> None:
        with self._posted:
            self._closed = True
            self._posted.notify()
            self._heard.notify()

    def deliver(self) -> None:
        """Until closed."""
        failures = 0
        while (due := self._due()) is not None:
            gossip = due[0] if failures < _TRIES_IN_ORDER else due[-1]
            if self._send(gossip):
                self._delivered, failures = gossip.number, 0
                continue
            failures += 1
            if failures > _QUICK_TRIES:
                with self._posted:
                    self._posted.wait(min(_PAUSE * (failures - _QUICK_TRIES), _LONGEST_PAUSE))

    def _due(self) -> list[Gossip] | None:
        with self._posted:
            while not self._closed:
                if due := [each for each in self._outbox if each.number > self._delivered]:
                    return due
                if not self._posted.wait(self._heartbeat):
                    self._delivered = 0
        return None

    def _send(self, gossip: Gossip) -> bool:
        self.counts["sent"] += 1
        arrived = not self._lose() and self._request(gossip)
        self.counts["failed"] += not arrived
        return arrived

    def _request(self, gossip: Gossip) -> bool:
        body, headers = sealed(gossip, self._peer.secret)
        try:
            response = self._client.post(self._peer.url + GOSSIP_PATH, content=body, headers=headers)
        except httpx.HTTPError as error:
            complaint = str(error) or type(error).__name__
        else:
            if response.is_success:
                return True
            complaint = f"it answers {response.status_code} {response.text[:200]!r}"
        if complaint != self._complaint:
            _log.info("cannot deliver to %s at %s: %s", self.name, self._peer.url, complaint)
            self._complaint = complaint
        return False
