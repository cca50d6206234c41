# qoslice export, format kubernetes, file upf-sensors.yaml, checksum 05603e71a18c
# kubectl patch deployment upf-sensors --patch-file upf-sensors.yaml
apiVersion: apps/v1
kind: Deployment
metadata:
  name: "upf-sensors"
  annotations:
    qoslice/upf: "upf"
    qoslice/slice: "sensors"
spec:
  template:
    spec:
      containers:
      - name: upf
        resources:
          requests:
            cpu: "54m"
