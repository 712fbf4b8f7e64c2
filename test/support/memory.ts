import { Scale, type Weighable } from '../../src/channel/scale.ts';

export const bytesHeldBy = (holder: Weighable): number => new Scale().weigh(holder).bytes;
