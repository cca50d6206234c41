source: >-
  Fitted to PD-Wireless-5G-3a (Ericsson, Fraunhofer IPT and DETERMINISTIC6G): a URLLC prototype at 28 GHz with 100 MHz,
  sending 32 B of UDP payload each 7 ms. DDDSU at 120 kHz and configured grants are assumed.
  The scheduler, the headers and whole PRBs are assumed.
downlink: {processing: 0.37 ms, jitter: 0.37 ms, bler: 0.002, measured: {load: 69 kbit/s}}
uplink: {processing: 0.32 ms, jitter: 0.03 ms, bler: 0.0001, measured: {load: 69 kbit/s}}
grant_delay: 0 ms
harq_delay: 1 ms
scheduler: fair
header: 8 B
whole_prbs: true
