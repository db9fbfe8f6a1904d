import { randomUUID } from 'node:crypto';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { stringifyExactJson } from '../../src/common/exact-json.js';
import { PLURALS } from '../../src/kubernetes/kinds.js';
import { listen, tempDir } from './index.js';

export const TOKEN = 'the-service-account-token';

export function secret(name: string, values: Record<string, string>, labelled = true) {
  const data = Object.fromEntries(Object.entries(values).map(([key, value]) => [key, btoa(value)]));
  const labels = labelled ? { 'tollgate.dev/secret': 'true' } : {};
  return { apiVersion: 'v1', kind: 'Secret', metadata: { name, labels }, data };
}

/** The `status` of a TokenReview that accepts a service account's token. */
export function reviewedAs(namespace: string, name: string, audiences = ['orders']) {
  const groups = ['system:serviceaccounts', `system:serviceaccounts:${namespace}`, 'system:authenticated'];
  const user = { username: `system:serviceaccount:${namespace}:${name}`, uid: randomUUID(), groups };
  return { authenticated: true, user, audiences };
}

/**
 * A fake Kubernetes API server that lists, watches and patches statuses in one namespace, and reviews tokens. It injects
 * faults that a real server cannot show on demand. test/kubernetes-cluster tests the same client against a real one.
 */
export async function startApiServer({ pageSize = 2 } = {}) {
  const objects = new Map<string, any>();
  const watches = new Set<{ wants: (key: string, object: any) => boolean; response: ServerResponse }>();
  let history: { key: string; type: string; object: any }[] = [];
  let version = 0;
  let compactedAt = 0;
  let token = TOKEN;
  const calls = { lists: 0, watches: 0, writes: 0, refusals: 0 };
  /** The fault for each resource, by its plural name: an HTTP status to answer with, or `silence` for no answer. */
  const faults: Record<string, number | 'silence' | undefined> = {};
  /** The `spec` of each TokenReview that was created. */
  const reviews: { token: string; audiences: string[] }[] = [];
  /** For each known token, the `status` of its review, or a function that writes the whole answer. */
  const verdicts = new Map<string, object | ((response: ServerResponse) => void)>();

  async function review(request: IncomingMessage, response: ServerResponse) {
    const asked = (await json(request)) as any;
    reviews.push(asked.spec);
    const status = verdicts.get(asked.spec.token) ?? { user: {}, error: 'invalid bearer token' };
    if (typeof status === 'function') status(response);
    else response.writeHead(201).end(JSON.stringify({ ...asked, status }));
  }

  const keyOf = (kind: string, name: string) => `${(PLURALS as any)[kind] ?? 'secrets'}/${name}`;
  const line = (type: string, object: unknown) => `${stringifyExactJson({ type, object })}\n`;

  function record(key: string, type: string, given: any) {
    const object = { ...given, metadata: { ...given.metadata, resourceVersion: String(++version) } };
    if (type === 'DELETED') objects.delete(key);
    else objects.set(key, object);
    history.push({ key, type, object });
    for (const { wants, response } of watches) if (wants(key, object)) response.write(line(type, object));
  }

  async function answer(request: IncomingMessage, response: ServerResponse) {
    const { pathname, searchParams: query } = new URL(request.url!, 'http://api');
    const [plural, name] = pathname.split(/\/namespaces\/team\/|authentication.k8s.io\/v1\//)[1]!.split('/') as [
      string,
      string?,
    ];
    const reply = (status: number, body: object) => void response.writeHead(status).end(stringifyExactJson(body));
    if (request.headers.authorization !== `Bearer ${token}`) return reply(401, { message: 'Unauthorized' });
    const fault = faults[name ? 'status' : plural];
    if (typeof fault === 'number') calls.refusals++;
    if (fault) return fault === 'silence' ? undefined : reply(fault, { message: 'refused by the test' });

    if (plural === 'tokenreviews') return review(request, response);
    if (name) {
      const { metadata, status } = (await json(request)) as any;
      const object = objects.get(`${plural}/${name}`);
      if (object?.metadata.resourceVersion !== metadata.resourceVersion) return reply(object ? 409 : 404, {});
      calls.writes++;
      record(`${plural}/${name}`, 'MODIFIED', { ...object, status });
      return reply(200, {});
    }
    const [label, value] = query.get('labelSelector')?.split('=') ?? [];
    const wants = (key: string, object: any) =>
      key.startsWith(`${plural}/`) && (!label || object.metadata.labels?.[label] === value);
    if (query.has('fieldSelector')) return reply(200, { metadata: { resourceVersion: String(version) }, items: [] });
    if (!query.has('watch')) {
      const start = Number(query.get('continue'));
      if (start === 0) calls.lists++;
      const all = [...objects].filter(([key, object]) => wants(key, object)).map(([, object]) => object);
      const more = start + pageSize < all.length ? String(start + pageSize) : '';
      const metadata = { resourceVersion: String(version), continue: more };
      return reply(200, { metadata, items: all.slice(start, start + pageSize) });
    }
    calls.watches++;
    const from = Number(query.get('resourceVersion'));
    if (from < compactedAt) return void response.end(line('ERROR', { code: 410, message: 'too old' }));
    response.flushHeaders();
    for (const { key, type, object } of history)
      if (Number(object.metadata.resourceVersion) > from && wants(key, object)) response.write(line(type, object));
    // Like a real server, this one accepts a version that it has not reached, and sends nothing until it passes that.
    const watch = { wants: (key: string, object: any) => version > from && wants(key, object), response };
    watches.add(watch);
    response.on('close', () => watches.delete(watch));
  }

  const { port, disconnect } = await listen(createServer((request, response) => void answer(request, response)));
  const kubeconfig = {
    'current-context': 'test',
    clusters: [{ name: 'test', cluster: { server: `http://127.0.0.1:${port}`, 'insecure-skip-tls-verify': true } }],
    users: [{ name: 'test', user: { token: TOKEN } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'test' } }],
  };

  return {
    kubeconfig: join(tempDir({ config: JSON.stringify(kubeconfig) }), 'config'),
    calls,
    faults,
    reviews,
    verdicts,
    disconnect,
    openWatches: () => watches.size,
    apply(...resources: any[]) {
      for (const resource of resources) {
        const key = keyOf(resource.kind, resource.metadata.name);
        const earlier = objects.get(key);
        const born = { uid: randomUUID(), creationTimestamp: new Date(version * 1000).toISOString() };
        const generation = resource.kind === 'Secret' ? undefined : (earlier?.metadata.generation ?? 0) + 1;
        const metadata = { ...(earlier?.metadata ?? born), ...resource.metadata, generation };
        record(key, earlier ? 'MODIFIED' : 'ADDED', { ...resource, metadata, status: earlier?.status });
      }
    },
    delete: (kind: string, name: string) => record(keyOf(kind, name), 'DELETED', objects.get(keyOf(kind, name))),
    ready: (kind: string, name: string) => objects.get(keyOf(kind, name)).status?.conditions[0],
    /** The open watches stay connected, and never hear anything again. */
    deafenWatches: () => watches.clear(),
    /** Ends the open watches, as the server does when their time is up. */
    endWatches() {
      for (const { response } of watches) response.end();
      watches.clear();
    },
    /** Stores objects with a Ready status, as if an earlier replica had loaded them. */
    applyAsReady(resources: any[]) {
      const conditions = [{ type: 'Ready', status: 'True', message: 'in force', observedGeneration: 1 }];
      for (const resource of resources) {
        const born = { uid: randomUUID(), creationTimestamp: new Date(version * 1000).toISOString(), generation: 1 };
        const object = { ...resource, metadata: { ...born, ...resource.metadata }, status: { conditions } };
        record(keyOf(resource.kind, resource.metadata.name), 'ADDED', object);
      }
    },
    acceptOnly: (next: string) => void (token = next),
    /** Gives a function that brings back the present state and version, and drops every connection. */
    backUp() {
      const saved = { objects: [...objects], version };
      return () => {
        objects.clear();
        for (const [key, object] of saved.objects) objects.set(key, object);
        compactedAt = version = saved.version;
        history = [];
        watches.clear();
        disconnect();
      };
    },
    /** Compacts the history, so that a watch from an earlier version is told that it has expired. */
    compact() {
      history = [];
      compactedAt = version;
    },
  };
}
