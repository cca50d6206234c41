source: >-
  Fitted to PD-Wireless-5G-4a (Ericsson, Fraunhofer IPT and DETERMINISTIC6G): a standalone network at 27 GHz, sending
  100 B each 10 ms. DDDSU at 120 kHz and a grant delay of 1 ms are assumed.
  The scheduler, the headers and whole PRBs are assumed.
downlink: {processing: 0.7 ms, jitter: 1.3 ms, bler: 0.002, measured: {load: 80 kbit/s, samples: 100000}}
uplink: {processing: 1.06 ms, jitter: 0.05 ms, bler: 0.0001, measured: {load: 80 kbit/s}}
harq_delay: 4 ms
scheduler: fair
header: 8 B
whole_prbs: true
uplink_in_special_slot: false
