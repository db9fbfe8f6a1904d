/** Gives milliseconds since the epoch. It is a parameter, so that tests and `tollgate test` can move time. */
export type Clock = () => number;

export const systemClock: Clock = () => Date.now();
