export interface DecodedText {
  text: string;
  /** The file was neither UTF-8 nor UTF-16, so its accented letters may have been misread. */
  isGuessed: boolean;
}

function unicodeEncodingOf(bytes: Buffer): string {
  const start = bytes.subarray(0, 2).toString('hex');
  if (start === 'fffe' || /^(?!00)..00$/.test(start)) return 'utf-16le';
  return start === 'feff' || /^00(?!00)/.test(start) ? 'utf-16be' : 'utf-8';
}

/** Reads text as editors save it. `isCut` says that the bytes may end in the middle of a character. */
export function decodeDocument(bytes: Buffer, isCut = false): DecodedText {
  const tidy = (text: string) =>
    text.replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
  const encoding = unicodeEncodingOf(bytes);
  try {
    const decoder = new TextDecoder(encoding, { fatal: encoding === 'utf-8' });
    return { text: tidy(decoder.decode(bytes, { stream: isCut })), isGuessed: false };
  } catch {
    // Without `stream`, some versions of Node read Latin-1 instead, and lose dashes and curly quotes.
    return { text: tidy(new TextDecoder('windows-1252').decode(bytes, { stream: true })), isGuessed: true };
  }
}
