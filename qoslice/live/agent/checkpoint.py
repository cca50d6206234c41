"""All that an agent must remember across a restart."""

from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import ConfigDict

from optimizer.gossip import Channel
from optimizer.step import State
from qoslice.agents.agent import DomainAgent
from qoslice.errors import InputError
from qoslice.live.protocol.files import Document, DomainFile, read
from qoslice.live.protocol.wire import Gossip


class Position(Document):
    """How far an agent has got."""

    round: int = 0
    exchange: int = 0
    """The last for which it has sent."""
    done: bool = True
    """Whether the round is over."""
    stepped_on: int = 0
    """The `measured_in` of the last window on which it stepped."""
    degraded: bool = False
    cut: tuple[bool, ...] = ()
    """By duty: whether some agent on its path has been silent in this round."""

    def moved(self, **changes: object) -> "Position":
        return self.model_copy(update=changes)


class _Link(Document):
    sent_number: int
    sent: list[float]
    received_number: int
    received: list[float]
    stand_in: list[float] | None
    outbox: list[Gossip]


class Checkpoint(Document):
    # A geometry may keep an infinity in its memory.
    model_config = ConfigDict(allow_inf_nan=True, ser_json_inf_nan="constants")

    kind: Literal["saved state"] = "saved state"
    version: Literal[1] = 1
    run: str
    domain: str
    position: Position
    steps: int
    point: list[float]
    contribution: list[float]
    estimate: list[float]
    multipliers: list[float]
    memory: dict[str, Any]
    links: dict[str, _Link]

    @classmethod
    def of(
        cls, run: str, agent: DomainAgent, position: Position, outboxes: dict[str, list[Gossip]]
    ) -> "Checkpoint":
        state = agent.state
        links = {
            name: _Link(
                sent_number=channel.sent_number,
                sent=channel.sent.tolist(),
                received_number=channel.received_number,
                received=channel.received.tolist(),
                stand_in=None if channel.stand_in is None else channel.stand_in.tolist(),
                outbox=outboxes[name],
            )
            for name, channel in agent.channels.items()
        }
        return cls(
            run=run,
            domain=agent.domain.name,
            position=position,
            steps=state.round,
            point=state.point.tolist(),
            contribution=state.contribution.tolist(),
            estimate=state.estimate.tolist(),
            multipliers=state.multipliers.tolist(),
            memory={key: np.asarray(value).tolist() for key, value in state.memory.items()},
            links=links,
        )

    @classmethod
    def load(cls, path: Path, file: DomainFile) -> "Checkpoint":
        saved, domain = read(cls, path), file.domain
        if (saved.run, saved.domain) != (file.run, domain.name):
            raise InputError(f"{path} was saved by another domain or in another run")
        sizes = len(saved.point), len(saved.estimate), set(saved.links)
        if sizes != (len(domain.holdings), len(domain.duties), set(domain.neighbours)):
            raise InputError(f"{path} does not fit the holdings, duties and neighbours of {domain.name}")
        return saved

    def restore(self, agent: DomainAgent) -> None:
        point, contribution, estimate, multipliers = map(
            np.array, (self.point, self.contribution, self.estimate, self.multipliers)
        )
        memory = {key: np.array(value) for key, value in self.memory.items()}
        agent.state = State(self.steps, point, contribution, estimate, multipliers, memory)
        for name, link in self.links.items():
            fresh = agent.channels[name]
            agent.channels[name] = Channel(
                fresh.constraints,
                fresh.weight,
                link.sent_number,
                np.array(link.sent),
                link.received_number,
                np.array(link.received),
                None if link.stand_in is None else np.array(link.stand_in),
            )


def state_path(path: Path, file: DomainFile) -> Path:
    """Beside the domain's file. A new split has a new run, and so starts afresh."""
    return path.with_name(f"{path.stem}.{file.run[:8]}.state")
