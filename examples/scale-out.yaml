# Fills a new bucket with a random name, reads it at 1, 2 and 4 loaders, and removes what it wrote.
#   loader compose -local=4 -scenario=examples/scale-out.yaml -- -ip=10.0.0.1
version: 1
vars:
  size: 1MiB
  total: 1GiB
  duration: 1m
  loaders: [1, 2, 4]
stages:
  - name: fill
    flags:
      pctput: 100
      minsize: ${size}
      maxsize: ${size}
      totalputsize: ${total}
  - name: read
    loaders: ${loaders}
    flags:
      duration: ${duration}
  - name: clean up
    always: true
    flags:
      cleanup: own
      duration: 0
