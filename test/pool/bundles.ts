// A tool that ships as a bundle, for the tests of each bundler.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

const SOURCES = {
  'shapes.js': `
    import { Codec, defineClass } from 'cablegram';
    export class Circle { radius = 1; }
    export const codec = new Codec({ types: [defineClass(Circle, { name: 'Circle' })] });`,
  'tasks.js': `
    export { codec } from './shapes.js';
    export async function grow(circle, by) {
      console.log('growing', typeof globalThis.require);
      circle.radius += await by();
      return circle;
    }`,
  'tool.js': `
    import { pool } from 'cablegram/pool';
    import { Circle, codec } from './shapes.js';
    async function main() {
      for (const kind of ['thread', 'process']) {
        const workers = pool(process.argv[2], { kind, codec });
        const grown = await workers.call.grow(new Circle(), () => 2).catch((error) => error);
        await workers.close();
        console.log(grown instanceof Circle ? grown.radius : grown.message);
      }
    }
    main();`,
};

export const PRINTED = 'growing undefined\n3\n'.repeat(2);

export function writeTool(project: string): void {
  for (const [name, source] of Object.entries(SOURCES)) writeFileSync(join(project, name), source);
}
