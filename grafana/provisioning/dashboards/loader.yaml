apiVersion: 1
providers:
  - name: loader
    type: file
    options:
      path: /etc/grafana/dashboards
