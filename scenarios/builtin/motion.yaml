version: 1
name: motion
description: Motion control at 99.9999999 % shares a millimetre-wave cell with the operators' panels.

upfs:
  - {name: upf, node: server-room, vcpus: 8, price: 4, packet_time: 3 us, byte_time: 1 ns, variation: 0.5}

links:
  - {name: drop, between: [server-room, line], capacity: 1 Gbit/s, length: 200 m, price: 0.05}

cells:
  - name: line
    equipment: mmwave-urllc
    bandwidth: 100 MHz
    scs: 120 kHz
    tdd: DDDSU
    layers: 2
    price: 100
    channel: {snr: 25 dB, fading: 2 dB, coherence: 20 ms}

slices:
  - name: drives
    sst: 2
    # One packet in a billion may be late. The equipment needs two retries of 1 ms to be that sure.
    sla: {delay: 4 ms, percentile: 99.9999999}
    flows:
      # A controller sends set points, and the drives report their positions.
      - users: 10
        traffic: {model: periodic, interval: 2 ms, size: 50 B}
      - users: 10
        direction: uplink
        traffic: {model: periodic, interval: 2 ms, size: 50 B}
  - name: panels
    sst: 1
    sla: {delay: 50 ms, percentile: 95}
    flows:
      - users: 5
        traffic: {model: files, rate: 10 /s, size: {exponential: 20 kB}}
