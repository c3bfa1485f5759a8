import { conforms } from '../backends/conformance.ts';
import { aistore, ceph, moto, s3FaceOf, versitygw } from './stores.ts';

const cluster = aistore();
conforms(cluster.name, 'ais', cluster.newBucket, cluster.running);
for (const { name, newBucket, running } of [s3FaceOf(cluster), ceph(), moto(), versitygw()])
  conforms(name, 's3', newBucket, running);
