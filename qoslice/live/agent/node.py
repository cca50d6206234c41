"""One domain's agent on a real network: the planner's own round, with the gossip over HTTP.

Neighbours take each exchange together, so a run without faults gives the numbers of one in a single process.
"""

import logging
import ssl
import threading
import time
from collections.abc import Callable
from enum import StrEnum
from pathlib import Path

import httpx
import numpy as np
from pydantic import ValidationError

from netsim.streams import Stream
from optimizer.gossip import Message, receive, send
from qoslice.agents.agent import DomainAgent
from qoslice.errors import InputError
from qoslice.live.agent.checkpoint import Checkpoint, Position
from qoslice.live.agent.follower import Follower
from qoslice.live.agent.neighbour import Neighbour
from qoslice.live.protocol import wire
from qoslice.live.protocol.files import DomainFile, first_fault, write
from qoslice.live.protocol.wire import Cause, Gossip, Refusal, Reply, Report, Window
from qoslice.records.plan import Allocation, Status

_RETRY, _REPORT_TIMEOUT = 0.2, 30.0

_log = logging.getLogger(__name__)


class Health(StrEnum):
    STARTING = "starting"
    OK = "ok"
    DEGRADED = "degraded"
    FINISHED = "finished"


class Node:
    """`run` plays the rounds. `accept` and the attributes may be used from other threads meanwhile."""

    def __init__(
        self,
        file: DomainFile,
        state: Path,
        *,
        patience: float,
        drop: float = 0.0,
        trust: ssl.SSLContext | None = None,
    ) -> None:
        """It waits `patience` seconds for a neighbour, and loses the fraction `drop` of what it sends."""
        self.file, self.name = file, file.domain.name
        self.agent = (Follower if file.follow else DomainAgent)(file.domain, Stream.of(file.seed))
        self.position = Position()
        self.verdict: Status | None = None
        self.silent: frozenset[str] = frozenset()
        self._state, self._patience = state, patience
        self._plant_silent = False
        self._stopped = threading.Event()
        self._client = httpx.Client(
            verify=trust or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            timeout=patience,
            limits=httpx.Limits(max_connections=None, max_keepalive_connections=None),
            trust_env=False,
        )
        losses = Stream.of(file.seed) / "drop" / self.name
        self.neighbours = {
            name: Neighbour(name, peer, self._client, _chance(drop, losses / name), patience)
            for name, peer in file.neighbours.items()
        }
        if state.exists():
            self._resume(Checkpoint.load(state, file))
        self._save({})

    @property
    def health(self) -> Health:
        if self.verdict:
            return Health.FINISHED
        if not self.position.round:
            return Health.STARTING
        return Health.DEGRADED if self.position.degraded or self.silent or self._plant_silent else Health.OK

    @property
    def allocations(self) -> list[Allocation]:
        """As a plan's rows. Their cost leaves out energy that depends on use."""
        point = self.agent.allocation
        rows = zip(self.file.domain.holdings, point, self.agent.meter.costs.each(point), strict=True)
        return [
            Allocation.model_validate(
                holding.model_dump(include={"resource", "slice", "direction", "unit"})
                | dict(zip(("from", "to"), holding.ends or (), strict=False))
                | {"domain": self.name, "amount": amount, "cost": cost}
            )
            for holding, amount, cost in rows
        ]

    def accept(self, body: bytes, signature: str | None) -> None:
        """Take in a neighbour's message. A `Refusal` has changed nothing."""
        secrets = {name: peer.secret for name, peer in self.file.neighbours.items()}
        gossip = wire.opened(Gossip, body, signature, secrets, self.file.run)
        if gossip.recipient != self.name:
            raise Refusal(Cause.UNAUTHENTICATED, "the message is for another domain")
        shared = len(self.file.domain.neighbours[gossip.sender])
        if not len(gossip.totals) == len(gossip.multipliers) == len(gossip.cut) == shared:
            raise Refusal(Cause.MALFORMED, f"totals, multipliers and cut need {shared} entries each")
        self.neighbours[gossip.sender].accept(gossip)

    def run(self) -> None:
        """Until the plant gives its verdict, or `stop` is called."""
        couriers = [
            threading.Thread(target=each.deliver, name=self.name, daemon=True)
            for each in self.neighbours.values()
        ]
        for courier in couriers:
            courier.start()
        try:
            while not (self.verdict or self._stopped.is_set()):
                reply = self._report()
                if reply and reply.window and reply.round > self._finished_round:
                    self._play(reply.round, reply.measured_in, reply.window)
                elif reply and reply.verdict:
                    self.verdict = reply.verdict
                    _log.info("the network's verdict is: %s", reply.verdict)
        finally:
            self.stop()
            for courier in couriers:
                courier.join()
            self._client.close()

    def stop(self) -> None:
        self._stopped.set()
        for neighbour in self.neighbours.values():
            neighbour.close()

    @property
    def _finished_round(self) -> int:
        return self.position.round - (not self.position.done)

    def _report(self) -> Reply | None:
        plant = self.file.network
        report = Report(
            run=self.file.run,
            sender=self.name,
            round=self._finished_round,
            allocation=self.agent.allocation.tolist(),
            degraded=self.position.degraded,
        )
        body, headers = wire.sealed(report, plant.secret)
        try:
            response = self._client.post(
                plant.url + wire.REPORT_PATH, content=body, headers=headers, timeout=_REPORT_TIMEOUT
            )
            if response.status_code in set(Cause):
                raise InputError(f"the network at {plant.url} refuses {self.name}: {response.text[:300]}")
            reply = self._checked(response.raise_for_status())
        except (httpx.HTTPError, Refusal) as error:
            if not self._plant_silent:
                _log.warning("waiting for the network at %s: %s", plant.url, error)
            self._plant_silent = True
            self._stopped.wait(_RETRY)
            return None
        self._plant_silent = False
        return reply

    def _checked(self, response: httpx.Response) -> Reply:
        file, domain = self.file, self.file.domain
        if not wire.same(
            response.headers.get(wire.SIGNATURE), wire.sign(file.network.secret, response.content)
        ):
            raise Refusal(Cause.UNAUTHENTICATED, "its reply is not signed")
        try:
            reply = Reply.model_validate_json(response.content)
        except ValidationError as error:
            raise Refusal(Cause.MALFORMED, first_fault(error)) from None
        if reply.run != file.run:
            raise Refusal(Cause.OTHER_RUN, "its reply is from another run")
        if reply.window and not reply.window.fits(
            len(domain.duties), len(domain.holdings), follow=file.follow
        ):
            raise Refusal(Cause.MALFORMED, "its window does not fit this domain's duties and holdings")
        return reply

    def _play(self, number: int, measured_in: int, window: Window) -> None:
        """Observe, gossip and step. After a restart it goes on from the last exchange that was saved."""
        measurement, silent = window.measurement, frozenset[str]()
        if self.position.round == number:
            silent = self._listen(silent)
        else:
            if isinstance(self.agent, Follower):
                self.agent.adjust(window.conditions)
            self.agent.observe(measurement)
            whole = (False,) * len(measurement.coupling)
            self.position = self.position.moved(round=number, exchange=0, done=False, cut=whole)
        while self.position.exchange < self.file.exchanges and not self._stopped.is_set():
            self._speak()
            silent = self._listen(silent)
        if self._stopped.is_set():
            return

        if measured_in > self.position.stepped_on and not any(self.position.cut):
            self.agent.advance(measurement)
            self.position = self.position.moved(stepped_on=measured_in)
        degraded = any(self.position.cut)
        if degraded != self.position.degraded:
            _log.warning("round %d: %s", number, "degraded, holding" if degraded else "recovered")
        self.position, self.silent = self.position.moved(done=True, degraded=degraded), silent
        self._save({})

    def _speak(self) -> None:
        agent = self.agent
        agent.state, agent.channels, messages = send(agent.state, agent.channels)
        self.position = self.position.moved(exchange=self.position.exchange + 1)
        outgoing = {name: [self._addressed(name, message)] for name, message in messages.items()}
        # Totals that a neighbour has seen must survive a crash, or mass would be counted twice.
        self._save(outgoing)
        for name, gossip in outgoing.items():
            self.neighbours[name].post(*gossip)

    def _listen(self, silent: frozenset[str]) -> frozenset[str]:
        """Take in each neighbour's message. One that was silent is not waited for again in this round."""
        agent, cut = self.agent, np.array(self.position.cut, dtype=bool)
        turn, deadline = (self.position.round, self.position.exchange), time.monotonic() + self._patience
        for name, channel in agent.channels.items():
            gossip = self.neighbours[name].hear(turn, 0.0 if name in silent else deadline)
            if gossip is None:
                silent |= {name}
                self.silent |= silent
                cut[channel.constraints] = True
            else:
                agent.state, agent.channels[name] = receive(agent.state, channel, gossip.message)
                cut[channel.constraints] |= np.array(gossip.cut) & (gossip.round == turn[0])
        self.position = self.position.moved(cut=tuple(cut.tolist()))
        return silent

    def _addressed(self, recipient: str, message: Message) -> Gossip:
        return Gossip(
            run=self.file.run,
            sender=self.name,
            recipient=recipient,
            round=self.position.round,
            exchange=self.position.exchange,
            number=message.number,
            totals=message.totals.tolist(),
            multipliers=message.multipliers.tolist(),
            cut=[self.position.cut[duty] for duty in self.file.domain.neighbours[recipient]],
        )

    def _save(self, outgoing: dict[str, list[Gossip]]) -> None:
        outboxes = {name: each.outbox(*outgoing.get(name, ())) for name, each in self.neighbours.items()}
        write(Checkpoint.of(self.file.run, self.agent, self.position, outboxes), self._state, indent=None)

    def _resume(self, saved: Checkpoint) -> None:
        saved.restore(self.agent)
        self.position = saved.position
        for name, link in saved.links.items():
            self.neighbours[name].post(*link.outbox)
        _log.info("resumed in round %d from %s", saved.position.round, self._state)


def _chance(probability: float, stream: Stream) -> Callable[[], bool]:
    rng = stream.generator()
    return lambda: bool(rng.random() < probability)
