version: 1
name: every-key
description: Each key of the format, at a value that is not its default.
tunnel_overhead: 36 B
meter_noise: 0.02
plmn: {mcc: 999, mnc: 70}
upfs:
  - name: upf
    node: centre
    domain: cloud
    vcpus: 16
    price: 4
    congestion: 0.3
    packet_time: 10 us
    byte_time: 2 ns
    variation: 0.5
    energy: {price: 0.01, idle: 40 W, peak: 0.2 kW}
    limits: [{slice: control, min: 0.5, max: 4}]
topology: {file: ring.gml, capacity: 1 Gbit/s, capacity_unit: Gbit/s, delay: 2 ms, price: 0.01, domain: backbone}
links:
  - {name: fibre, between: [edge, mast], capacity: 2 Gbit/s, length: 20 km, price: 0.02, device: eth1}
  - name: microwave
    between: [edge, yard]
    capacity: 400 Mbit/s
    delay: 0.3 ms
    price: 0.05
    limits: [{slice: media, direction: downlink, max: 100 Mbit/s}]
cells:
  - name: hall
    node: mast
    bandwidth: 100 MHz
    scs: 60 kHz
    frequency_range: FR2
    tdd: DDSU
    special_slot: [6, 4, 4]
    layers: 2
    harq_delay: 2 ms
    price: 100
    channel: {snr: 22 dB, fading: 2 dB, coherence: 20 ms, cqi_table: 1}
    uplink: {snr_offset: -3 dB, layers: 2, grant_delay: 0 ms}
    adaptation: {shannon_fraction: 0.7, snr_per_decade: 1.5 dB, retry_factor: 0.2, transmissions: 3}
    limits: [{slice: media, max: 60 %}]
  - name: yard
    bandwidth: 20 MHz
    scs: 15 kHz
    tdd: fdd
    price: 30
    channel: {file: drive.csv, time_unit: ms, technology: 5G, max_gap: 3 s, mcs_table: 1}
    uplink: {channel: {snr: 12 dB}}
slices:
  - name: control
    sst: 2
    sd: 00a1b2
    upf: upf
    bler: 0.01
    buffer: 64 kB
    headroom: 0.1
    dscp: 46
    split: {cloud: 0.1, backbone: 0.2, transport: 0.2, ran: 0.5}
    sla: {delay: 15 ms, percentile: 99.9, mean_delay: 8 ms, loss: 1e-3, gbr: 1 Mbit/s}
    flows:
      - at: [hall]
        direction: uplink
        users: 3
        channel: {snr: 15 dB}
        traffic: {model: periodic, interval: 10 ms, size: 80 B, jitter: 1 ms}
        load: [0.5, 1.0]
      - at: [hall]
        traffic: {model: poisson, rate: 50 /s, size: {exponential: 200 B}}
  - name: media
    sla: {5qi: 7, per: frame}
    flows:
      - traffic: {model: video, bitrate: 2 Mbit/s, fps: 30, mtu: 1200 B}
        load: {file: load.csv, columns: [weekday, weekend], period: 2 d}
      - at: [depot]
        traffic: {model: files, rate: 6 /min, size: 100 kB, mtu: 1300 B}
      - at: [yard]
        traffic: {model: onoff, rate: 50 /s, size: 160 B, mean_on: 1 s, mean_off: 1.5 s}
      - at: [yard]
        traffic:
          model: trace
          file: frames.csv
          mtu: 1000 B
          size_unit: B
          columns: {time: when, size: bytes}
          time_format: "%d.%m.%Y %H:%M:%S"
          decimal: comma
          where: {mode: a}
      - at: [yard]
        traffic: {model: trace, file: talk.csv, filter: {source: 192.0.2.1, destination: 192.0.2.2}}
      - at: [yard]
        traffic: {model: trace, file: talk.csv, filter: {address: 192.0.2.2, direction: downlink}}
events:
  - {at: 1 h, join: media}
  - {at: 2 h, resource: fibre, capacity: 200 Mbit/s}
  - {at: 6 h, leave: control}
