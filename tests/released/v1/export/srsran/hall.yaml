# qoslice export, format srsran, file hall.yaml, checksum a04421bd0da8
# Cell hall of site: 51 PRBs
cell_cfg:
  slicing:
    - sst: 1  # sensors
      sched_cfg:
        min_prb_policy_ratio: 3
        max_prb_policy_ratio: 4
