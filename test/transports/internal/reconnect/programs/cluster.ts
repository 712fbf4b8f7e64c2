// Two workers that take connections in turn. Prints their port.
import cluster from 'node:cluster';
import * as socket from '../../../../../transports/socket/index.ts';
import * as websocket from '../../../../../transports/websocket/index.ts';

if (cluster.isPrimary) {
  let listening = 0;
  cluster.schedulingPolicy = cluster.SCHED_RR;
  cluster.on('listening', (_, { port }) => ++listening === 2 && console.log(String(port)));
  cluster.fork();
  cluster.fork();
} else {
  await (process.argv[2] === 'TCP' ? socket : websocket).listen({ port: 0 }, () => {});
}
