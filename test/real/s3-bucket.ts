import {
  CreateBucketCommand,
  DeleteBucketCommand,
  DeleteObjectCommand,
  ListBucketsCommand,
  ListMultipartUploadsCommand,
  PutObjectCommand,
  paginateListObjectsV2,
  S3Client,
} from '@aws-sdk/client-s3';

/** The AWS SDK's view of a bucket, with the methods of AistoreBucket. */
export class S3Bucket {
  name: string;
  client: S3Client;

  constructor(endpoint, name, credentials) {
    this.name = name;
    this.client = new S3Client({
      endpoint,
      credentials,
      region: 'us-east-1',
      forcePathStyle: true,
      requestChecksumCalculation: 'WHEN_REQUIRED',
    });
  }

  async create() {
    await this.client.send(new CreateBucketCommand({ Bucket: this.name }));
  }

  async destroy() {
    if (!(await this.exists())) return;
    const keys = [...(await this.list()).keys()];
    await Promise.all(keys.map((Key) => this.client.send(new DeleteObjectCommand({ Bucket: this.name, Key }))));
    await this.client.send(new DeleteBucketCommand({ Bucket: this.name }));
    this.client.destroy();
  }

  async exists() {
    const { Buckets = [] } = await this.client.send(new ListBucketsCommand({}));
    return Buckets.some(({ Name }) => Name === this.name);
  }

  async list() {
    const sizes = new Map();
    for await (const { Contents = [] } of paginateListObjectsV2({ client: this.client }, { Bucket: this.name })) {
      for (const { Key, Size } of Contents) sizes.set(Key, Size);
    }
    return sizes;
  }

  async openUploads() {
    const { Uploads = [] } = await this.client.send(new ListMultipartUploadsCommand({ Bucket: this.name }));
    return Uploads.map(({ Key }) => Key);
  }

  async put(Key, Body) {
    await this.client.send(new PutObjectCommand({ Bucket: this.name, Key, Body: Buffer.from(Body) }));
  }
}
