# The same cell, planned on the equipment file that `qoslice calibrate` writes.
name: site
upfs:
  - {name: upf, node: hall, vcpus: 4, price: 10, packet_time: 10 us}
cells:
  - name: hall
    bandwidth: 40 MHz
    scs: 30 kHz
    tdd: DDDSU
    price: 100
    channel: {snr: 22 dB}
    equipment: {file: gnb.yaml}
slices:
  - name: scanners
    sla: {round_trip: 30 ms, percentile: 99}
    flows:
      - direction: uplink
        users: 20
        traffic: {model: poisson, rate: 10 /s, size: 400 B}
        reply: {size: 200 B}
