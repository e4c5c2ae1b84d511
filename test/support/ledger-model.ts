// The ledger's rules at their plainest, in whole cents, for comparing with the real one.

const sum = (parts) => parts.reduce((total, { amount }) => total + amount, 0);

const ORDERS = {
  fifo: (lots) => lots,
  lifo: (lots) => lots.toReversed(),
  expiring_first: (lots) => lots.toSorted((a, b) => Math.min(a.ends, 1e15) - Math.min(b.ends, 1e15)),
};

function split(parts, amount) {
  let wanted = amount;
  const first = parts.map((part) => {
    const taken = Math.min(part.amount, wanted);
    wanted -= taken;
    return { ...part, amount: taken };
  });
  const rest = parts.map((part, index) => ({ ...part, amount: part.amount - first[index].amount }));
  return [first, rest].map((list) => list.filter(({ amount }) => amount > 0));
}

/** Each action gives 'ok' or the code of its refusal. */
export class LedgerModel {
  holds = [];
  debits = [];

  constructor(walletCount, now) {
    this.wallets = Array.from({ length: walletCount }, () => []);
    this.now = now;
  }

  #draw(wallet, amount, { strategy, intent }) {
    const usable = this.wallets[wallet].filter((lot) => lot.ends > this.now && (!lot.only || lot.only === intent));
    const [parts] = split(
      ORDERS[strategy](usable).map((lot) => ({ lot, amount: lot.left })),
      amount,
    );
    if (sum(parts) < amount) return undefined;
    for (const part of parts) part.lot.left -= part.amount;
    return parts;
  }

  #putBack(parts) {
    for (const { lot, amount } of parts) lot.left += amount;
  }

  credit({ wallet, amount, minutes, only }) {
    this.wallets[wallet].push({ left: amount, ends: minutes ? this.now + minutes * 60_000 : Infinity, only });
    return 'ok';
  }

  debit({ wallet, amount, ...selection }) {
    const parts = this.#draw(wallet, amount, selection);
    if (parts) this.debits.push({ parts });
    return parts ? 'ok' : 'INSUFFICIENT_BALANCE';
  }

  transfer({ wallet, to, amount, fee, ...selection }) {
    const parts = this.#draw(wallet, amount + fee, selection);
    if (!parts) return 'INSUFFICIENT_BALANCE';
    const made = [];
    for (const { lot, amount: share } of split(parts, amount)[0]) {
      const alike = made.find(({ ends, only }) => ends === lot.ends && only === lot.only);
      if (alike) alike.left += share;
      else made.push({ ...lot, left: share });
    }
    this.wallets[to].push(...made);
    return 'ok';
  }

  reserve({ wallet, amount, ...selection }) {
    const parts = this.#draw(wallet, amount, selection);
    if (parts) this.holds.push({ wallet, parts, status: 'active', ends: this.now + 15 * 60_000 });
    return parts ? 'ok' : 'INSUFFICIENT_BALANCE';
  }

  commit({ index, amount }) {
    const hold = this.holds[index];
    if (hold.status === 'expired') return 'RESERVATION_EXPIRED';
    if (hold.status !== 'active') return `RESERVATION_ALREADY_${hold.status.toUpperCase()}`;
    if (amount > sum(hold.parts)) return 'AMOUNT_EXCEEDS_RESERVATION';
    this.#putBack(split(hold.parts, amount)[1]);
    hold.status = 'committed';
    return 'ok';
  }

  release({ index }, status = 'released') {
    const hold = this.holds[index];
    if (hold.status !== 'active')
      return `RESERVATION_ALREADY_${hold.status === 'committed' ? 'COMMITTED' : 'RELEASED'}`;
    this.#putBack(hold.parts);
    hold.status = status;
    return 'ok';
  }

  reverse({ index }) {
    const debit = this.debits[index];
    if (debit.isReversed) return 'ALREADY_REVERSED';
    this.#putBack(debit.parts);
    debit.isReversed = true;
    return 'ok';
  }

  wait({ minutes }) {
    this.now += minutes * 60_000;
    for (const [index, { ends }] of this.holds.entries()) if (ends <= this.now) this.release({ index }, 'expired');
    return 'ok';
  }

  /** What each lot has available, oldest first, and what is reserved. */
  stateOf(wallet) {
    const held = this.holds.filter((hold) => hold.wallet === wallet && hold.status === 'active');
    const lots = this.wallets[wallet].map(({ left, ends }) => (ends > this.now ? left : 0));
    return { lots, available: lots.reduce((a, b) => a + b, 0), reserved: sum(held.flatMap(({ parts }) => parts)) };
  }
}
