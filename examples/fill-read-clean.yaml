# Fills a new bucket with a random name, reads it at three worker counts, and removes what it wrote.
#   loader -scenario=examples/fill-read-clean.yaml -embedded
version: 1
vars:
  size: 64KiB
  total: 128MiB
  duration: 10s
  workers: [4, 16, 64]
stages:
  - name: fill
    flags:
      pctput: 100
      minsize: ${size}
      maxsize: ${size}
      totalputsize: ${total}
  - name: read
    each:
      workers: ${workers}
    flags:
      numworkers: ${workers}
      duration: ${duration}
  - name: clean up
    always: true
    flags:
      cleanup: own
      duration: 0
