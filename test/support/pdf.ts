import { extractText } from 'unpdf';

/** The text of each page, as PDF.js reads it. */
export const pagesOf = async ({ bytes }) => (await extractText(new Uint8Array(bytes))).text;
