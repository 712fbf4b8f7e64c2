export { mailText, splitMail } from './mail.ts';
export { readable } from './readable.ts';
export { urlText } from './url.ts';
