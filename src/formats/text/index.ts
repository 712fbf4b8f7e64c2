export { readable } from '../readable/index.ts';
export { mailText, splitMail } from './mail.ts';
export { urlText } from './url.ts';
