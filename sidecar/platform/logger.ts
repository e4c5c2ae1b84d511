import { type DestinationStream, type Logger, pino } from 'pino';
import { errorCode, safeMessage } from './errors.ts';

export type { Logger };

// Errors are reduced to these fields because drivers attach the SQL, with its values, to theirs.
function serializeError(error: unknown) {
  const frames = error instanceof Error ? error.stack?.split('\n').filter((line) => /^\s+at /.test(line)) : undefined;
  return { message: safeMessage(error), code: errorCode(error), stack: frames?.join('\n') };
}

export function createLogger(level: string, destination?: DestinationStream): Logger {
  return pino(
    {
      level,
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
      serializers: { error: serializeError },
    },
    destination,
  );
}
