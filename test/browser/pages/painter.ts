import { rpc } from '../../../src/rpc/index.ts';
import { overPort } from '../../../transports/port/index.ts';

const expose = {
  paint({ canvas, layers: [bitmap, image] }) {
    const context = canvas.getContext('2d');
    context.drawImage(bitmap, 0, 0);
    context.putImageData(image, 1, 0);
    return context.getImageData(0, 0, 1, 1);
  },
};
rpc(overPort(self), { expose });
