version: 1
name: site
upfs:
  - {name: upf, node: edge, vcpus: 4, price: 3, packet_time: 100 us}
links:
  - {name: fibre, between: [edge, hall], capacity: 100 Mbit/s, delay: 1 ms, price: 0.2}
cells:
  - {name: hall, bandwidth: 20 MHz, scs: 30 kHz, price: 50, channel: {snr: 20 dB}}
slices:
  - name: sensors
    sla: {delay: 20 ms, percentile: 90}
    flows:
      - traffic: {model: trace, file: packets.csv}
