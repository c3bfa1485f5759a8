# The PUT benchmark of AIStore's composer: fill a bucket with objects of one size, and keep them.
#   loader compose -inventory=hosts.yaml -scenario=examples/put.yaml -- -ip=10.0.0.1 -port=51080
version: 1
vars:
  bucket: ais://bench_1MB
  size: 1MiB
  total: 10GiB # For the whole fleet. With -per-loader, each loader writes this much.
  workers: 10
stages:
  - name: put
    flags:
      bucket: ${bucket}
      pctput: 100
      minsize: ${size}
      maxsize: ${size}
      totalputsize: ${total}
      numworkers: ${workers}
      skiplist: true
      randomproxy: true
