import seedrandom from 'seedrandom';

/** Random choices that are the same for the same seed. */
export function diceOf(seed) {
  const random = seedrandom.alea(String(seed));
  const below = (limit) => Math.floor(random() * limit);
  return {
    below,
    chance: (share) => random() < share,
    pick: (choices) => choices[below(choices.length)],
    bytes: (length) => Buffer.from(Array.from({ length }, () => below(256))),
  };
}
