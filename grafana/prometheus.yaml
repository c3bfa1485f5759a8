global:
  scrape_interval: 5s
scrape_configs:
  - job_name: loader
    static_configs:
      # One entry for each loader's -prometheus address.
      - targets: ["host.docker.internal:9464"]
