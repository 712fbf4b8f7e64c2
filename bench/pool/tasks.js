// What every pool runs. It is plain JavaScript, so that no worker needs a loader.
export const add = ({ a, b }) => a + b;
export const echo = (value) => value;
