import type { Chain } from '../admission/chain.js';
import type { Decision } from '../admission/decision.js';
import { getOrCreate } from '../common/collections.js';
import type { Step } from '../config/schema/test.js';

/** Stands in for Envoy's access log in a Test: it reports on the requests that are open, and on how they end. */
export class OpenRequests {
  /** The reason for each reservation that was not settled. */
  readonly unsettled = new Set<string>();
  private readonly byName = new Map<string, Decision[]>();

  constructor(private readonly chain: Chain) {}

  hold(name: string, decision: Decision): void {
    if (decision.verdict === 'allow') getOrCreate(this.byName, name, () => []).push(decision);
  }

  /** Removes the requests of this name, so that nothing more is reported of them. */
  take(name: string): Decision[] {
    const decisions = this.byName.get(name) ?? [];
    this.byName.delete(name);
    return decisions;
  }

  /** Call this after the clock has moved. */
  renew(): Promise<void> {
    return this.reportSeats([...this.byName.values()].flat(), false);
  }

  /** Frees the requests' seats, and settles them if there is a response. */
  async end(decisions: readonly Decision[], response: Step['response']): Promise<void> {
    await this.reportSeats(decisions, true);
    if (response === undefined) return;
    const headers = new Map(Object.entries(response.headers).map(([name, value]) => [name.toLowerCase(), `${value}`]));
    const completions = decisions.flatMap(({ ticket }) =>
      ticket ? { ticket, response: { ...response, headers } } : [],
    );
    for (const { limit, cause } of await this.chain.settle(completions))
      if (limit && cause) this.unsettled.add(`${limit.owner} ${limit.name}: ${cause}`);
  }

  private async reportSeats(decisions: readonly Decision[], ended: boolean): Promise<void> {
    const { meter, follower } = this.chain.replica;
    for (const { usages } of decisions) {
      const ticket = meter.seats.ticketFor(usages, follower.ticketKey);
      if (ticket !== undefined) await meter.seats.report([{ ticket, ended }], follower.ticketKey);
    }
  }
}
