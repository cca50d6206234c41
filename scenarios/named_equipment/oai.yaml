source: >-
  OpenAirInterface, as measured with EDAF (Mostafavi, Tillner, Sharma and Gross, KTH): uplink packets of 128 B each 10 ms.
  The first grant and HARQ are read from that data, and the other times are fitted to its delays. No downlink was
  measured, so it is given the uplink's processing.
downlink: {processing: 0.5 ms, jitter: 8 ms}
uplink: {processing: 0.5 ms, jitter: 8 ms, measured: {load: 102 kbit/s, samples: 2222}}
request_period: 20 ms
grant_delay: 4.5 ms
first_grant: 48 B  # 5 PRBs
harq_delay: 7.5 ms
bler: 0.085
scheduler: fair
header: 8 B
whole_prbs: true
