import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PRODUCT, randomLicense } from './licenses.js';
import { measureRate } from './load.js';
import { atLeast, medianRates, residentMegabytes, under } from './measure.js';
import { startStore } from './stores.js';

const [USUAL, LARGE] = [100_000, 1_000_000];
const FORM = 'Content-Type: application/x-www-form-urlencoded\r\n';

const EXPECTED = {
  baseline: ({ key }) => [`"license_key":"${key}"`],
  check_license: ({ key, hash }) => ['"status":"valid"', `"license_key":"${key}"`, `"activation_hash":"${hash}"`],
  get_license_version: () => ['"license_status":"valid"', '"new_version":"1.1.0"', 'fct_package='],
};

/** Sends what FluentCart's own client sends. */
function load(baseUrl, action, { count }) {
  const url = `${baseUrl}/?${action === 'baseline' ? action : `fluent-cart=${action}`}`;
  const versions = action === 'get_license_version' ? '&server_version=8.2.7&platform_version=6.8' : '';
  function nextCall() {
    const license = randomLicense(count);
    const hash = action === 'check_license' ? `&activation_hash=${license.hash}` : '';
    const form = `license_key=${license.key}&item_id=${PRODUCT.id}&site_url=${encodeURIComponent(license.site)}&current_version=1.0.0${hash}${versions}`;
    return { headers: FORM, body: form, expected: EXPECTED[action](license) };
  }
  return (seconds) => measureRate(url, nextCall, seconds);
}

function loadsFor(usual, large) {
  const loads = { A: load(usual.plainUrl, 'baseline', usual), B: load(usual.baseline.url, 'baseline', usual) };
  for (const action of ['check_license', 'get_license_version']) {
    loads[`${action}, direct`] = load(usual.sidecar.url, action, usual);
    loads[`${action}, direct, large`] = load(large.sidecar.url, action, large);
    loads[`${action}, direct behind nginx`] = load(usual.site.url, action, usual);
    loads[`${action}, must-use`] = load(usual.plainUrl, action, usual);
  }
  return loads;
}

async function rowsReadBySearch({ connection, sidecar, apiKey }, text, key) {
  async function rowsRead() {
    const [counters] = await connection.query("show global status like 'Handler_read%'");
    return counters.reduce((sum, { Value }) => sum + Number(Value), 0);
  }
  const before = await rowsRead();
  const url = `${sidecar.url}/wp-json/fluent-cart/v2/licensing/licenses?search=${encodeURIComponent(text)}`;
  const { licenses } = await (await fetch(url, { headers: { Authorization: `Bearer ${apiKey}` } })).json();
  if (licenses.total !== 1 || licenses.data[0].license_key !== key)
    throw new Error(`The search for ${text} went wrong.`);
  return (await rowsRead()) - before;
}

async function judge(rates, large) {
  const results = ['check_license', 'get_license_version'].flatMap((action) => [
    atLeast(`${action}, direct ÷ A`, rates[`${action}, direct`] / rates.A, 40),
    atLeast(`${action}, direct ÷ B`, rates[`${action}, direct`] / rates.B, 1),
    atLeast(`${action}, must-use ÷ A`, rates[`${action}, must-use`] / rates.A, 2),
    atLeast(`${action}, large ÷ usual`, rates[`${action}, direct, large`] / rates[`${action}, direct`], 0.8),
  ]);
  results.push(under('Sidecar of the large store, MB resident', await residentMegabytes(large.sidecar.pid), 250));
  const license = randomLicense(large.count);
  for (const field of ['key', 'email', 'site']) {
    results.push(
      under(`Rows read by a search for one ${field}`, await rowsReadBySearch(large, license[field], license.key), 1000),
    );
  }
  return results;
}

export async function benchLicenses(processes, mariadb, { dir, wordpressSource }) {
  const stores = [];
  for (const count of [USUAL, LARGE]) {
    console.log(`Loading ${count.toLocaleString('en')} licences…`);
    stores.push(await startStore(processes, mariadb, { dir: join(dir, String(count)), count, wordpressSource }));
  }
  // The last second's last-seen times must not be written on the next load's time.
  const rates = await medianRates(loadsFor(...stores), (name) => name.includes('direct') && sleep(1200));
  return { rates, goals: await judge(rates, stores[1]) };
}
