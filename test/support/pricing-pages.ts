export const wordsIn = (html) =>
  html
    .replace(/<(style|script).*?<\/\1>|<span class="gatehouse-unseen">.*?<\/span>/gs, '')
    .replace(/<\/?(span|bdi)[^>]*>/g, '')
    .replace(/<[^>]+>/g, ' ')
    .replace(/\s+/g, ' ')
    .trim();

export const linksIn = (html) =>
  [...html.matchAll(/<a [^>]*href="(.*?)"/g)].map(([, url]) => url.replace(/&(#038|amp);/g, '&'));

/** The words and links of each price box on a page. */
export const boxesOn = ({ text }) =>
  text
    .split('</li></ul></div>')[0]
    .split('<p class="gatehouse-pricing__note"')[0]
    .split(/(?=<li class="gatehouse-plan)/)
    .slice(1)
    .map((html) => ({ words: wordsIn(html), links: linksIn(html) }));

/** A group with a plan for each feed, once WordPress has made its page. */
export async function addGroupSelling(store, feeds) {
  const plans = [];
  for (const [title, feed] of Object.entries(feeds)) {
    plans.push((await store.succeed('POST', '/v1/plans', { title })).id);
    await store.succeed('POST', '/v1/feeds', { plan_id: plans.at(-1), ...feed });
  }
  const { id } = await store.succeed('POST', '/v1/plan-groups', { title: 'Plans', plans });
  await store.settle();
  return store.succeed('GET', `/v1/plan-groups/${id}`);
}
