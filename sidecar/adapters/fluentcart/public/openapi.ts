import { z } from 'zod';
import { jsonResponse, mediaTypes, parameters } from '../../../platform/http/openapi.ts';
import { failureAnswer, licenseAnswer } from './answers.ts';
import { fluentCartDialect } from './dialect.ts';
import { ACTION_PARAMETER, licenseParameters } from './parameters.ts';
import { versionAnswer } from './update-actions.ts';

const action = z.object({ [ACTION_PARAMETER]: z.enum([...fluentCartDialect.actions.keys()].map(String)) });

const success = jsonResponse(
  'The verdict, the latest version, or the file',
  z.union([licenseAnswer, versionAnswer, failureAnswer]),
);

const operation = {
  summary: "Licence calls from buyers' sites",
  security: [],
  parameters: [...parameters('query', action), ...parameters('query', licenseParameters)],
  responses: {
    200: { ...success, content: { ...success.content, ...mediaTypes({ 'application/zip': z.file() }, 'output') } },
    302: { description: 'A download link leads on to the file' },
    422: jsonResponse('Refused', failureAnswer),
    429: jsonResponse('Too many wrong keys, with Retry-After', failureAnswer.omit({ error_type: true })),
    503: jsonResponse('An outage, with Retry-After', failureAnswer.omit({ error_type: true })),
  },
};

const bodies = { 'application/x-www-form-urlencoded': licenseParameters, 'application/json': licenseParameters };

export const licenseCallPaths = {
  '/': { get: operation, post: { ...operation, requestBody: { content: mediaTypes(bodies, 'input') } } },
};
