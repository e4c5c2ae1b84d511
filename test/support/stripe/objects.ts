import { event } from '../stripe-events.ts';
import { missing } from './answers.ts';

let lastId = 0;

/** What one account holds. `now` gives the time of its objects and events. */
export function createObjects(now) {
  const objects = new Map();
  const events = [];
  const seconds = () => Math.floor(now().getTime() / 1000);
  function add(object) {
    objects.set(object.id, object);
    return object;
  }

  function expand(object, [field, ...rest]) {
    const whole = objects.get(object[field]);
    return whole ? { ...object, [field]: rest.length > 0 ? expand(whole, rest) : whole } : object;
  }

  const withObject = (answer) => (parameters, id) =>
    objects.has(id) ? answer(objects.get(id), parameters) : missing(id);

  return {
    objects,
    add,
    withObject,
    seconds,
    all: (object) => [...objects.values()].filter((candidate) => candidate.object === object),
    create: (object, prefix, fields) => add({ id: `${prefix}_${++lastId}`, object, ...fields }),
    retrieve: withObject((object, { expand: paths = {} }) => [
      200,
      Object.values(paths).reduce((sum, path) => expand(sum, path.split('.')), object),
    ]),
    emit: (type, object, previous) =>
      events.push(structuredClone({ ...event(type, object, undefined, previous), created: seconds() })),
    /** The events since it was last asked. Tests deliver them, or lose them. */
    takeEvents: () => events.splice(0),
  };
}
