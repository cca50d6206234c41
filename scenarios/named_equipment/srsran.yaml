source: >-
  The defaults of srsRAN Project (commit 4bf1543), read in its source. No delay measurement was available. The devices'
  processing is set so that pings on an idle cell take up to the 36 ms that its users report.
downlink: {processing: 5 ms}  # A lead of 5 slots at 30 kHz, and 2.5 ms in the device.
uplink: {processing: 2.5 ms, overhead: 21.4 %}  # 132 of a PRB's 168 resource elements carry data.
request_period: 20 ms
grant_delay: 5 ms  # The request's slot, that lead, and K2 = 4 slots.
first_grant: 512 B
harq_delay: 5 ms   # The same, with K1 = 4 slots.
bler: 0.01
scheduler: fair
header: 8 B
whole_prbs: true
uplink_in_special_slot: false
