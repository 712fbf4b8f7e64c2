// Does all the downloading for `npm run test:hosts`, so that the tests need no network and this step can be tried again.
import { findProgram } from '../support/programs.ts';
import { CONDA, fromConda } from './install.ts';
import { windowsNode } from './wine.ts';

for (const spec of Object.values(CONDA)) fromConda(spec);
const wine = findProgram('wine', 'wine wine64');
if (wine) windowsNode(wine);
