# For "loader compose -kubernetes=N -pod-template=FILE". Keep the parts that you need.
serviceAccountName: storage-bench
nodeSelector:
  pool: clients
tolerations:
  - { key: nvidia.com/gpu, operator: Exists, effect: NoSchedule }
volumes:
  - name: data
    persistentVolumeClaim: { claimName: bench }
containers:
  - name: loader
    resources:
      requests: { cpu: "8", memory: 2Gi }
    volumeMounts:
      - { name: data, mountPath: /mnt/data }
