/** The shape of a model's attention. With multi-head latent attention it has one vector, in place of a key and a value. */
export interface AttentionShape {
  readonly layers: number;
  readonly kvHeads: number;
  readonly headDim: number;
  readonly vectors: 1 | 2;
}

const grouped = (layers: number, headDim = 128): AttentionShape => ({ layers, kvHeads: 8, headDim, vectors: 2 });

export const KV_MODELS: Readonly<Record<string, AttentionShape>> = {
  'llama3.1-8b': grouped(32),
  'llama3.1-70b': grouped(80),
  'llama3.1-405b': grouped(126),
  'mistral-7b': grouped(32),
  'qwen3-32b': grouped(64),
  // The latent's 512 dimensions, and 64 for the position.
  'deepseek-v3': { layers: 61, kvHeads: 1, headDim: 512 + 64, vectors: 1 },
  'gpt-oss-120b': grouped(36, 64),
  'gpt-oss-20b': grouped(24, 64),
};
