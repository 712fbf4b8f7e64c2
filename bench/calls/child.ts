import { LIBRARIES } from './libraries.ts';

LIBRARIES[process.argv[2]].serve();
