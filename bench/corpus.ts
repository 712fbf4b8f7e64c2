// Real data from npm packages. What is `heldOut` is never profiled or tuned on, so that its figures show what a user's
// own data can expect.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

export interface Document {
  readonly name: string;
  readonly path: string;
  readonly heldOut: boolean;
}

// By path, since some packages do not export their data files.
export const inPackage = (file: string): string => fileURLToPath(new URL(`../node_modules/${file}`, import.meta.url));

const listed = (heldOut: boolean, files: Record<string, string>): Document[] =>
  Object.entries(files).map(([name, file]) => ({ name, path: inPackage(file), heldOut }));

export const CORPUS: readonly Document[] = [
  ...listed(false, {
    'webhook payloads': '@octokit/webhooks-examples/ghes-31/index.json',
    'earthquake feed': 'vega-datasets/data/earthquakes.json',
    'media types': 'mime-db/db.json',
    'CSS properties': 'mdn-data/css/properties.json',
    'films table': 'vega-datasets/data/movies.json',
    'regions table': 'country-region-data/data.json',
    'flight log': 'vega-datasets/data/flights-5k.json',
    'country names in many scripts': 'world-countries/dist/countries.json',
    'translated messages': 'mdn-data/l10n/css.json',
    'border of Russia': 'world-countries/data/rus.geo.json',
    'world topology': 'vega-datasets/data/world-110m.json',
    'jobs table': 'vega-datasets/data/jobs.json',
  }),
  ...listed(true, {
    'gallery index': 'vega-datasets/data/gallery-examples.json',
    'emoji dictionary': 'unicode-emoji-json/data-by-emoji.json',
    'lock file': '../package-lock.json',
    'football results': 'vega-datasets/data/football.json',
    'border of Greenland': 'world-countries/data/grl.geo.json',
    'release log': 'node-releases/data/processed/envs.json',
  }),
];

export const readJson = (path: string): unknown => JSON.parse(readFileSync(path, 'utf8'));

export interface SmallRecord {
  id: number;
  sensor: string;
  value: number;
  unit: string;
  ok: boolean;
  time: number;
}

const SENSORS = ['boiler-12', 'north gate', 'turbine 3', 'cold store'];

export const smallRecord = (index: number): SmallRecord => ({
  id: 12_345 + index,
  sensor: SENSORS[index % SENSORS.length],
  value: (2137 + index) / 100,
  unit: 'celsius',
  ok: index % 5 > 0,
  time: 1_700_000_000_123 + 250 * index,
});
