export const failure = (status, message, more) => [
  status,
  { error: { type: 'invalid_request_error', message, ...more } },
];

/** An id in the path gives 404, and one in a parameter 400. */
export const missing = (id, param) =>
  failure(param ? 400 : 404, `No such object: '${id}'`, { code: 'resource_missing', param });

export const list = (data) => [200, { object: 'list', data, has_more: false }];
