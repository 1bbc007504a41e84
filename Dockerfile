FROM node:26-slim AS build
WORKDIR /app
COPY package.json package-lock.json .npmrc ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY .ci/checkout .ci/checkout
COPY connectors connectors
COPY src src
COPY jobs jobs
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund
RUN ln -s ../../dist/src/service/main.js node_modules/.bin/keyshed

FROM node:26-slim
WORKDIR /app
COPY --from=build /app/package.json ./
COPY --from=build /app/node_modules node_modules
COPY --from=build /app/dist dist
COPY LICENSE ./
COPY jobs jobs
# KEYSHED_REQUIRE_SERVERS makes the container fail if Kafka and Redis are not set. It would otherwise run embedded, look
# healthy, and store nothing.
ENV PATH=/app/node_modules/.bin:$PATH \
    NODE_ENV=production \
    KEYSHED_REQUIRE_SERVERS=true \
    KEYSHED_HTTP_HOST=0.0.0.0 \
    KEYSHED_HTTP_PORT=8080
# The user is given by number, because Kubernetes's runAsNonRoot cannot check a name.
USER 1000:1000
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.KEYSHED_HTTP_PORT + '/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
# Keyshed is started without a shell or npm, so that SIGTERM reaches it and it can commit before it exits.
ENTRYPOINT ["keyshed"]
CMD ["run", "jobs/sensor-shuffle.ts", "--job", "hottest-readings"]
