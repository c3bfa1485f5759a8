# The GetBatch benchmark of AIStore's composer: read many small objects in each call.
# To fill its bucket: loader -scenario=examples/put.yaml -var bucket=ais://ais-bench-10KiB -var size=10KiB
#   loader compose -inventory=hosts.yaml -scenario=examples/get-batch.yaml -var batch=16,64 -- -ip=10.0.0.1 -port=51080
version: 1
vars:
  bucket: ais://ais-bench-10KiB
  batch: 16 # A list repeats the stage.
  duration: 20m # With epochs, 0 lifts the time limit.
  epochs: 0
  objects: # A file of names, to read in place of a listing.
  workers: 10
stages:
  - name: get-batch
    each:
      batch: ${batch}
    flags:
      bucket: ${bucket}
      pctput: 0
      get-batchsize: ${batch}
      duration: ${duration}
      epochs: ${epochs}
      filelist: ${objects}
      numworkers: ${workers}
      randomproxy: true
