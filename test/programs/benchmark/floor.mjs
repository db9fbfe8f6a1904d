// The floor: a grpc-js server that allows every check without reading it. Usage: node floor.mjs PORT
import { Server, ServerCredentials } from '@grpc/grpc-js';
import { HealthImplementation } from 'grpc-health-check';

const same = (bytes) => bytes;
const check = {
  path: '/envoy.service.auth.v3.Authorization/Check',
  requestStream: false,
  responseStream: false,
  requestDeserialize: same,
  responseSerialize: same,
};
// An empty CheckResponse has status 0, which allows.
const allow = Buffer.alloc(0);

const server = new Server({ 'grpc.enable_channelz': 0 });
server.addService({ check }, { check: (_, callback) => callback(null, allow) });
new HealthImplementation({ '': 'SERVING' }).addToServer(server);
server.bindAsync(`127.0.0.1:${process.argv[2]}`, ServerCredentials.createInsecure(), (error) => {
  if (error) throw error;
});
