apiVersion: 1
datasources:
  - name: Graphite
    uid: loader-graphite
    type: graphite
    access: proxy
    url: http://graphite:80
    jsonData:
      graphiteVersion: "1.1"
  - name: Prometheus
    uid: loader-prometheus
    type: prometheus
    access: proxy
    url: http://prometheus:9090
    jsonData:
      timeInterval: 5s
