# Envoy's protos and their imports, as the @grpc/grpc-js-xds package carries them: no network is needed.
version: v2
modules:
  - path: src/envoy/protos
  - path: node_modules/@grpc/grpc-js-xds/deps/envoy-api
    includes: [node_modules/@grpc/grpc-js-xds/deps/envoy-api/envoy]
  - path: node_modules/@grpc/grpc-js-xds/deps/xds
  - path: node_modules/@grpc/grpc-js-xds/deps/googleapis
    includes:
      - node_modules/@grpc/grpc-js-xds/deps/googleapis/google/rpc
      - node_modules/@grpc/grpc-js-xds/deps/googleapis/google/api
  - path: node_modules/@grpc/grpc-js-xds/deps/protoc-gen-validate
    includes: [node_modules/@grpc/grpc-js-xds/deps/protoc-gen-validate/validate]
