"""The agents of all the domains in one process, with gossip by function call."""

from collections.abc import Mapping

import numpy as np

from optimizer.gossip import exchange
from optimizer.step import Array
from qoslice.agents.agent import DomainAgent
from qoslice.measuring.measurement import Measurement
from qoslice.problem.network import Network

_NUMBER_BYTES = 8


class Team:
    def __init__(self, network: Network, agents: Mapping[str, DomainAgent]) -> None:
        self._network, self.agents = network, agents

    @property
    def messages(self) -> int:
        return sum(end.sent_number for agent in self.agents.values() for end in agent.channels.values())

    @property
    def message_bytes(self) -> int:
        """Of payload: a message's number, and two numbers for each constraint that it carries."""
        ends = (end for agent in self.agents.values() for end in agent.channels.values())
        return sum(end.sent_number * _NUMBER_BYTES * (1 + 2 * len(end.constraints)) for end in ends)

    @property
    def allocations(self) -> dict[str, Array]:
        return {name: agent.allocation for name, agent in self.agents.items()}

    def play(self, dealt: Mapping[str, Measurement]) -> None:
        """One round: each agent takes in its own measurement, gossips, and steps."""
        for name, agent in self.agents.items():
            agent.observe(dealt[name])
        self.gossip(max(agent.exchanges for agent in self.agents.values()))
        for name, agent in self.agents.items():
            agent.advance(dealt[name])

    def gossip(self, exchanges: int) -> None:
        states = {name: agent.state for name, agent in self.agents.items()}
        channels = {name: agent.channels for name, agent in self.agents.items()}
        for _ in range(exchanges):
            states, channels = exchange(states, channels)
        for name, agent in self.agents.items():
            agent.state, agent.channels = states[name], channels[name]

    def beliefs(self, aims: Array) -> dict[str, dict[int, float]]:
        """What each agent takes each of its SLAs to be, as a fraction of the target."""
        network = self._network
        return {
            name: {
                index: float(aims[index] + excess * goal.scale(aims[index])) / goal.target
                for index, excess in zip(network.tracked[name], agent.excess, strict=True)
                if not (goal := network.goals[index]).idle
            }
            for name, agent in self.agents.items()
        }

    def marginal_costs(self, aims: Array) -> Array:
        """By goal: the agents' multiplier, for one unit of the goal's own metric."""
        network = self._network
        prices = np.zeros(len(network.goals))
        for name, agent in self.agents.items():
            prices[network.tracked[name]] += agent.prices
        return prices / [
            len(goal.domains) * goal.scale(aim) for goal, aim in zip(network.goals, aims, strict=True)
        ]
