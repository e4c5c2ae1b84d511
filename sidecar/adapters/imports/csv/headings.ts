import { SetupError } from '../../../platform/errors.ts';
import { quoted } from '../row-errors.ts';

export type Repair = (lines: string) => string;

/** One kind of file. */
export interface Layout<Field extends string> {
  otherNames: Record<Field, string[]>;
  /** Whether a row that names these fields can be the headings. */
  suffices(columns: Map<Field, number>): boolean;
  /** What to say when no row does. */
  lacking: string;
  /** For a file that is not quite CSV: what makes whole lines of it so. */
  repairFor?(headings: string[]): Repair | undefined;
}

/** The seller's own choice of heading for a field. An empty one means that no column has it. */
export type ChosenColumns<Field extends string> = Partial<Record<Field, string>>;

/** Case, spacing, punctuation and the spelling of "licence" make no difference. */
export const plainName = (heading: string) =>
  heading
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
    .replace('licence', 'license')
    .replace(/^attributes/, '');

export function findColumns<Field extends string>(
  { otherNames }: Layout<Field>,
  headings: string[],
  chosen: ChosenColumns<Field>,
): Map<Field, number> {
  const names = headings.map(plainName);
  const taken = (Object.values(chosen) as string[]).map(plainName);
  const columns = new Map<Field, number>();
  for (const field of Object.keys(otherNames) as Field[]) {
    const choice = chosen[field];
    const usual = [field, ...otherNames[field]].map(plainName).filter((name) => !taken.includes(name));
    const name = (choice === undefined ? usual : [plainName(choice)]).find(
      (name) => name !== '' && names.includes(name),
    );
    if (name) columns.set(field, names.indexOf(name));
  }
  return columns;
}

export function checkColumns<Field extends string>(
  headings: string[],
  columns: Map<Field, number>,
  chosen: ChosenColumns<Field>,
): void {
  const names = headings.map(plainName);
  for (const field of new Set([...columns.keys(), ...(Object.keys(chosen) as Field[])])) {
    const index = columns.get(field);
    if (index === undefined && chosen[field]) {
      throw new SetupError(
        `The file has no column ${quoted(chosen[field])}. It has ${headings.map(quoted).join(', ')}.`,
      );
    }
    if (index !== undefined && names.lastIndexOf(names[index] as string) !== index) {
      throw new SetupError(`Two columns are called ${quoted(headings[index])}. Rename or remove one.`);
    }
  }
}

export function describeColumns({ headings, columns }: { headings: string[]; columns: Map<string, number> }): string[] {
  const used = [...columns].map(([field, index]) => `${field} from ${quoted(headings[index])}`);
  const unused = headings.filter((heading, index) => heading !== '' && ![...columns.values()].includes(index));
  return [
    `Reading ${used.join(', ')}.`,
    ...(unused.length > 0 ? [`Not reading ${unused.map(quoted).join(', ')}.`] : []),
  ];
}
