// Runs one check, and must then end by itself: probe.js CHECK FOLDER FAR_COMMAND...
import { LINK_CHECKS, LOCAL_CHECKS, PROGRAM_CHECKS } from '../checks.ts';

const [name, folder, ...far] = process.argv.slice(2);
await { ...LOCAL_CHECKS, ...PROGRAM_CHECKS, ...LINK_CHECKS }[name]({ folder, far });
console.log('passed');
