import { connect } from 'cablegram/websocket';
import { type Block, codec } from './block.ts';
import { Plot } from './plot.ts';

const status = document.querySelector('output') as HTMLOutputElement;
const show = (text: string): void => status.replaceChildren(text);
const plots = new Map<string, Plot>();

try {
  const channel = await connect<never, Block>(`ws://${location.host}/signal`, {
    codec,
    reconnect: { onDown: () => show('Reconnecting…'), onUp: () => show('Live') },
  });
  show('Live');
  for await (const block of channel) {
    const plot = plots.get(block.sensor) ?? new Plot(block.sensor, block.rate);
    plots.set(block.sensor, plot);
    plot.add(block);
  }
  show('Ended');
} catch (error) {
  show((error as Error).message);
}
