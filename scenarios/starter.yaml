# A qoslice scenario. `qoslice check FILE` tests it, and `qoslice run FILE` plans it.
# Every quantity needs its unit. Prices are in any one currency, for any one period.
# For completion in an editor, run `qoslice schema --out scenario.schema.json` and point the editor at it.
version: 1
name: starter
description: Video and sensor traffic share one cell, one link and one UPF.

# No input is known exactly, so the SLAs are proved with all of these worse at once.
margin: {traffic: 10 %, snr: 1 dB, cpu: 10 %}

# The core. A packet takes packet_time, plus byte_time for each of its bytes, on one vCPU.
upfs:
  - name: upf
    node: datacentre          # a node exists by being named
    vcpus: 8
    price: 4                  # for one vCPU
    packet_time: 10 us
    byte_time: 10 ns

# The transport network. Packets take the path of least delay.
links:
  - name: backhaul
    between: [datacentre, site]
    capacity: 1 Gbit/s        # in each direction
    length: 60 km             # or `delay: 0.3 ms`
    price: 0.02               # for 1 Mbit/s in one direction
# Links can come from a GML, GraphML or SNDlib file as well:
# topology: {file: backbone.gml, capacity: 10 Gbit/s, price: 0.01}

# The radio network.
cells:
  - name: site                # stands at the node of this name, unless it has a `node`
    equipment: midband        # or srsran, oai, mmwave, or {file: gnb.yaml} from `qoslice calibrate`
    bandwidth: 100 MHz
    scs: 30 kHz
    tdd: DDDSU                # or `fdd`
    layers: 2
    price: 100                # for the whole carrier in one direction
    channel: {snr: 20 dB, fading: 2 dB, coherence: 50 ms}
    # channel: {file: drive.csv}   # or a log of CQI, SINR, SNR or MCS

# Each SLA holds end to end, for each place and direction of its slice.
slices:
  - name: video
    sst: 1
    sla: {delay: 30 ms, percentile: 99}     # or `mean_delay`, `loss`, `5qi`
    flows:
      - users: 2                            # in every cell, unless `at` lists the places
        traffic: {model: video, bitrate: 10 Mbit/s, fps: 60}
        # traffic: {model: trace, file: capture.pcap}   # or your own packets
  - name: sensors
    sst: 3
    sla: {delay: 25 ms, percentile: 99}
    flows:
      - direction: uplink
        traffic: {model: poisson, rate: 500 /s, size: 100 B}
