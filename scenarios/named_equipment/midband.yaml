source: >-
  Fitted to PD-Wireless-5G-2a (Ericsson, Fraunhofer IPT and DETERMINISTIC6G): a standalone network at 3.7 GHz with
  100 MHz, sending 100 B each 10 ms. DDDSU at 30 kHz and a grant delay of 1 ms are assumed.
  The scheduler, the headers and whole PRBs are assumed.
downlink: {processing: 3.4 ms, jitter: 2 ms, bler: 0.1, measured: {load: 80 kbit/s, samples: 100000}}
uplink: {processing: 3.4 ms, jitter: 0.6 ms, bler: 0.012, measured: {load: 80 kbit/s}}
harq_delay: 4.5 ms
scheduler: fair
header: 8 B
whole_prbs: true
uplink_in_special_slot: false
