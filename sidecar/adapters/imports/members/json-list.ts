/** A JSON array in pieces, with an item on each line. Nothing comes out before the first page is there. */
export async function* jsonList<Item>(pages: AsyncIterable<Item[]>, present = (item: Item): unknown => item) {
  let opening = '[';
  for await (const page of pages) {
    if (page.length === 0) continue;
    yield `${opening}\n${page.map((item) => JSON.stringify(present(item))).join(',\n')}`;
    opening = ',';
  }
  yield opening === '[' ? '[]\n' : '\n]\n';
}
