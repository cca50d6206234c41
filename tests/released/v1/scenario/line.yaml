version: 1
name: line
upfs:
  - name: upf
    node: edge
    vcpus: 4
    price: 3
    packet_time: 200 us
    variation: 1
    congestion: 0.5
    energy: {price: 0.01, idle: 20 W, peak: 90 W}
links:
  - {name: fibre, between: [edge, office], capacity: 100 Mbit/s, delay: 1 ms, price: 0.2, congestion: 0.25}
slices:
  - name: data
    sla: {mean_delay: 8 ms}
    flows:
      - at: [office]
        traffic: {model: poisson, rate: 200 /s, size: {exponential: 500 B}}
        load: [0.9, 1.0, 0.8]
