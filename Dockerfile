# Any image with Node 20.19 or later, npm and a shell will do.
ARG BASE=node:24-slim

FROM ${BASE} AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --include=dev --ignore-scripts --no-audit --no-fund
COPY buf.yaml buf.gen.yaml tsconfig.json LICENSE ./
COPY cmd cmd
COPY src src
# Copied files keep their mode, so a clone that only its owner can read would give an image that cannot start.
RUN npm run build && chmod -R a+rX dist package.json LICENSE \
  && mkdir /links && ln -s /app/dist/cmd/tollgate.js /links/tollgate

FROM ${BASE} AS dependencies
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
# Type declarations and source maps are never read when the server runs.
RUN npm ci --omit=dev --ignore-scripts --no-audit --no-fund \
  && find node_modules -type f \( -name '*.d.ts' -o -name '*.d.[cm]ts' -o -name '*.map' \) -delete

# These files are the same on every architecture. A release builds them once, and the last stage runs no command, so
# an image for another architecture needs no emulator.
FROM scratch AS files
COPY --from=dependencies /app/node_modules /app/node_modules
COPY --from=build /app/package.json /app/LICENSE /app/
COPY --from=build /app/dist /app/dist
COPY --from=build /links /links

FROM ${BASE}
LABEL org.opencontainers.image.title="Tollgate" org.opencontainers.image.licenses="Apache-2.0"
WORKDIR /app
COPY --from=files /app /app
COPY --from=files /links /usr/local/bin

# NODE_OPTIONS equals the chart's default. The ports listen on all addresses, because the command's default, loopback,
# cannot be reached from outside a container.
ENV NODE_ENV=production \
  NODE_OPTIONS="--max-old-space-size=192 --max-semi-space-size=8 --v8-pool-size=1" \
  TOLLGATE_GRPC_LISTEN=0.0.0.0:9001 \
  TOLLGATE_ADMIN_LISTEN=0.0.0.0:9002 \
  TOLLGATE_METRICS_LISTEN=0.0.0.0:9464
EXPOSE 9001 9002 9464
# The user is given as a number, so that Kubernetes can verify runAsNonRoot.
USER 1000:1000
ENTRYPOINT ["tollgate"]
CMD ["--help"]
