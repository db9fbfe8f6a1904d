import { expect, test } from 'vitest';
import { parseRedisUrl } from '../../../src/store/redis/redis-url.js';

test.each([
  ['redis://cache', { topology: 'standalone', tls: false, hosts: [{ host: 'cache', port: 6379 }], database: 0 }],
  ['rediss://[::1]:7000/3', { tls: true, hosts: [{ host: '::1', port: 7000 }], database: 3 }],
  ['redis://:p%40ss%2F@cache', { username: undefined, password: 'p@ss/' }],
  ['redis://app:a:b@c/d@cache', { username: 'app', password: 'a:b@c/d', hosts: [{ host: 'cache' }] }],
  ['redis://word@cache\n', { username: undefined, password: 'word' }],
  ['rediss+sentinel://a,b:1/main/2', { hosts: [{ port: 26_379 }, { port: 1 }], masterName: 'main', database: 2 }],
  ['redis+cluster://a,b', { topology: 'cluster', hosts: [{ host: 'a' }, { host: 'b' }] }],
])('%j is read', (url, address) => {
  expect(parseRedisUrl(url)).toMatchObject(address);
});

test.each([
  ['http://:hunter2@cache', 'it starts with redis://'],
  ['redis://app:hunter2', 'expected HOST or HOST:PORT'],
  ['redis://:hunter2@cache:70000', 'a port is from 1 to 65535'],
  ['redis://:hunter2@a,b', 'several hosts need'],
  ['redis://:hunter2%@cache', 'write a % in the user or password as %25'],
  ['redis://cache?password=hunter2', 'it takes no query'],
  ['redis://cache/hunter2', 'the database must be a number'],
  ['redis+sentinel://:hunter2@a', "Sentinel needs the master's name"],
  ['redis+cluster://:hunter2@a/1', 'Cluster has only database 0'],
])('%s is refused without being quoted', (url, cause) => {
  expect(() => parseRedisUrl(url)).toThrow(cause);
  expect(() => parseRedisUrl(url)).not.toThrow('hunter2');
});
