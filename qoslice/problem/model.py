"""A scenario's resources, traffic and channels as the simulator's own objects."""

import math
from typing import assert_never

import scenarios
from netsim import channel, network, nr, traffic


def queue_of(
    resource: scenarios.Resource, slice_: scenarios.Slice, *, uplink: bool, overhead: float, cpu: float
) -> network.Queue:
    """`cpu` is a factor on a UPF's times."""
    if isinstance(resource, scenarios.Upf):
        return network.Upf(cpu * resource.packet_time, cpu * resource.byte_time / 8, resource.variation)
    if isinstance(resource, scenarios.Link):
        return network.Link(resource.delay, overhead)
    return _cell(resource, slice_.bler_in(resource, "uplink" if uplink else "downlink"), uplink=uplink)


def _cell(cell: scenarios.Cell, bler: float, *, uplink: bool) -> network.Cell:
    equipment = cell.equipment
    way = equipment.uplink if uplink else equipment.downlink
    carrier = nr.Carrier.of(
        prbs=cell.prbs,
        spacing=cell.scs,
        pattern=cell.tdd,
        layers=cell.uplink.layers if uplink else cell.layers,
        uplink=uplink,
        special_slot=cell.special_symbols,
        frequency_range=cell.frequency_range,
        overhead=way.overhead,
    )
    return network.Cell(
        carrier,
        _adaptation(cell, bler),
        cell.harq_delay,
        grant_delay=cell.uplink.grant_delay if uplink else 0.0,
        processing=way.processing,
        jitter=way.jitter,
        header=equipment.header,
        fair=equipment.scheduler == "fair",
        request_period=equipment.request_period if uplink else 0.0,
        first_grant=(equipment.first_grant if uplink else None) or math.inf,
    )


def channel_of(flow: scenarios.Flow, cell: scenarios.Cell, loss: float, *, uplink: bool) -> channel.Channel:
    """The users' own channel, else the cell's for that direction, else the downlink's with an offset.

    `loss` is in dB, and is taken from the SNR.
    """
    own = flow.channel or (cell.uplink.channel if uplink else cell.channel)
    written, offset = (own, -loss) if own else (cell.channel, cell.uplink.snr_offset - loss)
    table, log = nr.Table("cqi", written.cqi_table), written.log
    if log is None:
        assert written.snr is not None
        return channel.Fading(written.snr + offset, written.fading, written.coherence, table)
    snr = log.values
    if log.quantity != "snr":
        table = table if log.quantity == "cqi" else nr.Table("mcs", written.mcs_table)
        # An index stands for the least SNR that would have earned it.
        snr = _adaptation(cell, bler=0.1).snr_for(table.efficiency(log.values)).astype(float)
    return channel.Replay.of(log.times, snr + offset, log.duration, table)


def traffic_of(written: scenarios.Traffic) -> traffic.Traffic:
    match written:
        case scenarios.Poisson():
            return traffic.Poisson(written.rate, _size(written.size), math.inf)
        case scenarios.Files():
            return traffic.Poisson(written.rate, _size(written.size), written.mtu)
        case scenarios.Periodic():
            return traffic.Periodic(written.interval, _size(written.size), written.jitter)
        case scenarios.Video():
            return traffic.Video(written.bitrate, written.fps, written.mtu)
        case scenarios.OnOff():
            return traffic.OnOff(written.rate, _size(written.size), written.mean_on, written.mean_off)
        case scenarios.Trace():
            recording = written.recording
            return traffic.Trace(recording.times, recording.bits, recording.duration, written.mtu)
        case _:
            assert_never(written)


def replies_of(reply: scenarios.Reply, request: traffic.Traffic, source: tuple[int, int]) -> traffic.Replies:
    return traffic.Replies(request, source, _size(reply.size), reply.after)


def _size(written: scenarios.Size) -> traffic.Size:
    return traffic.Size(written.mean, written.exponential)


def _adaptation(cell: scenarios.Cell, bler: float) -> nr.Adaptation:
    own = cell.adaptation
    return nr.Adaptation(bler, own.shannon_fraction, own.snr_per_decade, own.retry_factor, own.transmissions)
