version: 1
name: campus
description: Cameras, machine control, office users and guests share two cells of a private mid-band network.

margin: {traffic: 10 %, snr: 1 dB, cpu: 10 %}

upfs:
  - {name: upf, node: server-room, vcpus: 8, price: 4, packet_time: 20 us, byte_time: 10 ns, variation: 0.5}

links:
  - {name: backbone, between: [server-room, switch], capacity: 10 Gbit/s, length: 2 km, price: 0.02}
  - {name: drop-hall, between: [switch, hall], capacity: 1 Gbit/s, length: 300 m, price: 0.03}
  - {name: drop-yard, between: [switch, yard], capacity: 1 Gbit/s, length: 900 m, price: 0.03}

cells:
  - name: hall
    equipment: midband
    bandwidth: 100 MHz
    scs: 30 kHz
    tdd: DDDSU
    layers: 2
    price: 100
    channel: {snr: 26 dB, fading: 2 dB, coherence: 50 ms}
  - name: yard
    equipment: midband
    bandwidth: 100 MHz
    scs: 30 kHz
    tdd: DDDSU
    layers: 2
    price: 100
    channel: {snr: 23 dB, fading: 2 dB, coherence: 50 ms}

slices:
  - name: control
    sst: 2
    bler: 0.01
    sla: {round_trip: 30 ms, percentile: 99.9}
    flows:
      - users: 10
        direction: uplink
        traffic: {model: periodic, interval: 10 ms, size: 200 B}
        reply: {size: 100 B, after: 1 ms}
  - name: cameras
    sst: 1
    sd: "000001"
    sla: {delay: 50 ms, percentile: 99, per: frame}
    flows:
      - users: 3
        direction: uplink
        traffic: {model: video, bitrate: 4 Mbit/s, fps: 30}
  - name: office
    sst: 1
    sd: "000002"
    sla: {delay: 60 ms, percentile: 95}
    flows:
      - name: near
        users: 8
        traffic: {model: files, rate: 5 /s, size: {exponential: 30 kB}}
      - name: far
        users: 2
        sla: {delay: 120 ms, percentile: 95}
        channel: {snr: 8 dB, fading: 3 dB, coherence: 50 ms}
        traffic: {model: files, rate: 5 /s, size: {exponential: 30 kB}}
  - name: guests  # With no SLA it is best effort, and gets what the others leave.
    sst: 1
    sd: "000003"
    flows:
      - users: 20
        traffic: {model: files, rate: 2 /s, size: {exponential: 100 kB}}
