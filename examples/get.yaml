# The GET benchmark of AIStore's composer: read what put.yaml wrote.
#   loader compose -inventory=hosts.yaml -scenario=examples/get.yaml -var workers=10,40 -- -ip=10.0.0.1 -port=51080
version: 1
vars:
  bucket: ais://bench_1MB
  duration: 1m # With epochs, 0 lifts the time limit.
  epochs: 0
  objects: # A file of names, to read in place of a listing.
  workers: 10 # A list repeats the stage.
stages:
  - name: get
    each:
      workers: ${workers}
    flags:
      bucket: ${bucket}
      pctput: 0
      duration: ${duration}
      epochs: ${epochs}
      filelist: ${objects}
      numworkers: ${workers}
      randomproxy: true
