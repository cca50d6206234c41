graph [
  node [ id 0 label "centre" Latitude 53.34 Longitude -6.27 ]
  node [ id 1 label "edge" Latitude 51.90 Longitude -8.50 ]
  node [ id 2 label "depot" ]
  edge [ source 0 target 1 capacity 10 ]
  edge [ source 1 target 2 ]
]
