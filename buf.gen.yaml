version: v2
clean: true
inputs:
  - directory: .
    paths:
      - node_modules/@grpc/grpc-js-xds/deps/envoy-api/envoy/service/auth/v3
      - node_modules/@grpc/grpc-js-xds/deps/envoy-api/envoy/service/accesslog/v3
      - src/envoy/protos/rate_limit.proto
plugins:
  - local: protoc-gen-ts_proto
    out: src/gen
    strategy: all
    include_imports: true
    opt:
      - importSuffix=.js
      - outputServices=grpc-js
      - outputJsonMethods=false
      - useMapType=true
      - useDate=false
      - forceLong=bigint
      - comments=false
