// Calls the Worker: [TOKEN=...] npx tsx client.ts URL

import { rpc } from 'cablegram/rpc';
import { connect } from 'cablegram/websocket';
import type { Service } from './worker.ts';

const channel = await connect(process.argv[2] ?? 'ws://127.0.0.1:8787', { token: process.env.TOKEN });
const worker = rpc<Service>(channel);
const samples = Float32Array.from({ length: 100_000 }, (_, i) => i % 1000);

const { at, min, median, max } = await worker.summarize(samples);
console.log(`${at.toISOString()}: from ${min} to ${max}, median ${median}`);

for await (const block of worker.blocks(samples, 40_000)) console.log(`a block of ${block.length} samples`);
await channel.close();
