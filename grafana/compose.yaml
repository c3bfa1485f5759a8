# Grafana with both dashboards, and the servers behind them. Every port is on loopback.
name: loader-dashboards
services:
  grafana:
    image: grafana/grafana:11.6.0
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
    volumes:
      - ./provisioning:/etc/grafana/provisioning:ro
      - ./dashboards:/etc/grafana/dashboards:ro
  graphite:
    image: graphiteapp/graphite-statsd:1.1.10-5
    ports: ["127.0.0.1:8125:8125/udp"]
    environment:
      # It is not needed, and would take carbon's ports, since carbon.conf gives it none.
      CARBON_AGGREGATOR_DISABLED: "1"
    volumes:
      - ./graphite/carbon.conf:/opt/graphite/conf/carbon.conf:ro
      - ./graphite/storage-schemas.conf:/opt/graphite/conf/storage-schemas.conf:ro
      - ./graphite/storage-aggregation.conf:/opt/graphite/conf/storage-aggregation.conf:ro
  prometheus:
    image: prom/prometheus:v2.53.4
    ports: ["127.0.0.1:9090:9090"]
    extra_hosts: ["host.docker.internal:host-gateway"]
    volumes:
      - ./prometheus.yaml:/etc/prometheus/prometheus.yml:ro
