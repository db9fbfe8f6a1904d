import { readFileSync } from 'node:fs';
import { BinaryReader } from '@bufbuild/protobuf/wire';
import type { Server } from '@grpc/grpc-js';
import { loadSync, type PackageDefinition } from '@grpc/proto-loader';
import { ReflectionService } from '@grpc/reflection';
import { protoPath as healthProtoPath } from 'grpc-health-check';
import { assetUrl } from '../common/assets.js';
import { beforeEachCall } from './grpc-internals.js';

/** Reads the file descriptors from the FileDescriptorSet that the build writes. They are its only field. */
function envoyDescriptors(): Buffer[] {
  const reader = new BinaryReader(readFileSync(assetUrl('gen/descriptors.binpb')));
  const files: Buffer[] = [];
  while (reader.pos < reader.len) {
    reader.tag();
    files.push(Buffer.from(reader.bytes()));
  }
  return files;
}

function addReflection(server: Server): void {
  // This relies on a private detail of @grpc/reflection: of a package definition, it reads only the descriptors.
  const envoy = { fileDescriptorProtos: envoyDescriptors() };
  new ReflectionService({ ...loadSync(healthProtoPath), envoy } as unknown as PackageDefinition).addToServer(server);
}

/** Adds reflection when its first call arrives, since Envoy makes none. Call it before the server binds. */
export function addReflectionOnDemand(server: Server): void {
  let isAdded = false;
  beforeEachCall(server, (headers) => {
    if (isAdded || !headers[':path']?.startsWith('/grpc.reflection.')) return;
    isAdded = true;
    addReflection(server);
  });
}
