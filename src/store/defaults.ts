export const DEFAULT_STORE_MEMORY = 2 ** 30;
