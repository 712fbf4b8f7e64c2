// piscina moves a result only if the task says so.
import { move } from 'piscina';

export default (samples) => move(samples);
