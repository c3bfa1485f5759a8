// Flags for hints that add writes. Users paste them, so each bounds what is written, and removes it again.
// By default an object has up to 1 GiB, and a run writes as fast as it can for a minute.

const SMALL = '-objsize=1MiB';

export const SMALL_DATA_SET = `-objects=100 ${SMALL} -cleanup=own`;
export const SMALL_MIX = `-pctput=30 ${SMALL} -maxputs=100 -cleanup=own`;
export const SMALL_FILL = `-pctput=100 ${SMALL} -maxputs=100 -cleanup=own`;
