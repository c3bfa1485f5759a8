import fc from 'fast-check';

// No test may reach the cloud metadata address, even by way of the AWS credential chain.
process.env.AWS_EC2_METADATA_DISABLED = 'true';

fc.configureGlobal({ seed: 20261221 });
