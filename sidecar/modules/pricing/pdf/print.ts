import type { FileAnswer } from '../../../platform/http/send-file.ts';
import type { PrintedDocument } from './layout.ts';

/** The library and its fonts are large, so a sidecar that prints nothing does not load them. */
export async function pdfOf(name: string, document: PrintedDocument): Promise<FileAnswer> {
  const { layOut } = await import('./layout.ts');
  return { fileName: `${name}.pdf`, content: (await layOut(document)) as unknown as AsyncIterable<Uint8Array> };
}
