source: >-
  The settings of 5G-LENA 2.3 (CTTC) at 30 kHz, with its OFDMA round-robin scheduler and groups of one PRB.
  No figure is fitted to its results.
# Control takes 4 of a DDDSU period's 55 downlink symbols and 1 of 14 uplink ones, and DMRS a twelfth of the rest.
# Decoding takes 0.1 ms, less the slot's last symbol, which is control. The downlink is scheduled 2 slots ahead.
downlink: {processing: 1.064 ms, overhead: 15 %}
uplink: {processing: 0.064 ms, overhead: 14.9 %}
scheduler: fair
header: 3.5 B        # PDCP, and RLC's length field
request_period: 0 ms # A device asks in the next slot.
grant_delay: 3.5 ms  # The request's slot, 2 slots of control latency at each end, and N2 = 2.
first_grant: 40 B    # One PRB at MCS 11, less the buffer report and the CRC.
whole_prbs: true
uplink_in_special_slot: false
