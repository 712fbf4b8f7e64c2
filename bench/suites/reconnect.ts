// What `reconnect` costs. The peer of each row is the same link without it.
import { row } from '../links/rows.ts';
import type { Suite } from '../suite.ts';

const suite: Suite = () =>
  Object.entries({ socket: 'TCP', websocket: 'WebSocket' }).flatMap(([link, name]) => {
    const links = [`${link}, reconnect`, link];
    return [
      row(`6-field messages over ${name}, with reconnect`, 0.7, links, {}),
      row(`1 MiB arrays over ${name}, with reconnect`, undefined, links, { arrayBytes: 2 ** 20 }),
    ];
  });

export default suite;
