/** A LIKE pattern in which the text's own % and _ stand for themselves. */
export function likeText(text: string, place: 'containing' | 'starting_with' | 'ending_with'): string {
  const literal = text.replace(/[\\%_]/g, '\\$&');
  return `${place === 'starting_with' ? '' : '%'}${literal}${place === 'ending_with' ? '' : '%'}`;
}
