#!/bin/sh
# qoslice export, format tc, file edge.sh, checksum b2899473340b
# Run as root on node edge of site.
# It replaces the root qdisc of each device, and changes nothing if a device is missing.
set -eu
tc qdisc show dev fibre >/dev/null

# Link fibre (edge to hall)
tc qdisc del dev fibre root 2>/dev/null || true
tc qdisc add dev fibre root handle 1: stab overhead -14 htb default 2
tc class add dev fibre parent 1: classid 1:1 htb rate 100000kbit ceil 100000kbit burst 12500 cburst 12500 quantum 1600
# All other traffic gets what the slices leave
tc class add dev fibre parent 1:1 classid 1:2 htb rate 97922kbit ceil 100000kbit burst 12240 cburst 12500 quantum 1600 prio 7
# Slice sensors, DSCP 3
tc class add dev fibre parent 1:1 classid 1:10 htb rate 2078kbit ceil 2078kbit burst 1600 cburst 1600 quantum 1600 prio 0
tc qdisc add dev fibre parent 1:10 bfifo limit 1600000
tc filter add dev fibre parent 1: protocol ip prio 1 u32 match ip dsfield 0x0c 0xfc flowid 1:10
tc filter add dev fibre parent 1: protocol ipv6 prio 2 u32 match ip6 priority 0x0c 0xfc flowid 1:10
