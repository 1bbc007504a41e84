FROM node:26-slim AS dependencies
WORKDIR /app
COPY package*.json ./
COPY vendor vendor
RUN npm install --omit=dev --ignore-scripts --no-audit --no-fund

FROM node:26-slim
WORKDIR /app
COPY --from=dependencies /app/package.json ./
COPY --from=dependencies /app/node_modules node_modules
COPY src src
ENV PATH=/app/node_modules/.bin:$PATH \
    NODE_ENV=production \
    KEYSHED_REQUIRE_SERVERS=true \
    KEYSHED_HTTP_HOST=0.0.0.0 \
    KEYSHED_HTTP_PORT=8080
USER 1000:1000
EXPOSE 8080
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s \
    CMD ["node", "-e", "fetch('http://127.0.0.1:' + process.env.KEYSHED_HTTP_PORT + '/healthz').then((r) => process.exit(r.ok ? 0 : 1))"]
# Keyshed is started without a shell or npm, so that SIGTERM reaches it and it can commit before it exits.
ENTRYPOINT ["keyshed"]
CMD ["run", "src/jobs.ts"]
