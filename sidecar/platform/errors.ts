export type FieldProblems = Record<string, string[]>;

/** An expected failure. Its message is written for the caller, and throwing it rolls the change back. */
export class Refusal extends Error {
  readonly status: number;
  readonly code: string;
  readonly fields: FieldProblems | undefined;

  constructor(status: number, code: string, message: string, fields?: FieldProblems) {
    super(message);
    this.status = status;
    this.code = code;
    this.fields = fields;
  }
}

export function invalidFields(fields: FieldProblems): Refusal {
  const sentences = Object.entries(fields).flatMap(([field, causes]) => causes.map((cause) => `${field} ${cause}.`));
  return new Refusal(422, 'validation_error', sentences.join(' '), fields);
}

export const invalidField = (field: string, cause: string) => invalidFields({ [field]: [cause] });

export const notFound = (what: string) => new Refusal(404, 'not_found', `${what} was not found.`);

/** A problem that the operator must fix. Commands print its message without a stack. */
export class SetupError extends Error {}

export const errorCode = (error: unknown) =>
  error instanceof Error && 'code' in error ? String(error.code) : undefined;

/** The error's message, less any values that a database error quotes: they can be licence keys. */
export function safeMessage(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if ('sqlState' in error) return `${errorCode(error)}: ${error.message.replace(/'.*'/s, "'…'")}`;
  const message = error.message || errorCode(error) || error.name;
  return error.cause ? `${message}: ${safeMessage(error.cause)}` : message;
}
