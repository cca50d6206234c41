# What was measured: one device on an idle cell ran `ping -i 0.1 -c 2400` to a host beside the UPF.
name: measurement
upfs:
  - {name: upf, node: hall, vcpus: 4, price: 10, packet_time: 10 us}
cells:
  - name: hall
    bandwidth: 40 MHz
    scs: 30 kHz
    tdd: DDDSU
    price: 100
    channel: {snr: 22 dB}
    equipment: midband  # Where the fit starts. What a ping cannot show, such as the scheduler, stays as it is here.
slices:
  - name: ping
    sla: {round_trip: 50 ms, percentile: 99}  # The fit does not use it.
    flows:
      - direction: uplink
        traffic: {model: periodic, interval: 100 ms, size: 84 B}
        reply: {size: 84 B}
