# Kafka, Redis, a schema registry and three jobs, for trying Keyshed out: see docs/deploying.md. The servers have no
# logins, so every port binds to loopback.

x-worker: &worker
  build: .
  environment:
    KEYSHED_KAFKA_BROKERS: kafka:19092
    KEYSHED_REDIS_URL: redis://redis:6379
    KEYSHED_SCHEMA_REGISTRY_URL: http://registry:8081
    # Without a token, the workers serve only health and metrics, and refuse the page and state look-ups.
    KEYSHED_HTTP_TOKEN: ${KEYSHED_HTTP_TOKEN:-}
  # Docker picks the host's port, so that --scale works.
  ports: ['127.0.0.1::8080']
  read_only: true
  tmpfs: [/tmp]
  restart: on-failure
  stop_grace_period: 30s
  depends_on:
    kafka: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  feed:
    <<: *worker
    command: [run, jobs/sensor-feed.ts]
    # The shuffle waits for this check, because a feed that is ready has created the topic that the shuffle reads.
    healthcheck:
      test:
        [
          CMD,
          node,
          -e,
          "fetch('http://127.0.0.1:' + process.env.KEYSHED_HTTP_PORT + '/readyz').then((r) => process.exit(r.ok ? 0 : 1))",
        ]
      interval: 3s
      start_period: 60s

  shuffle:
    <<: *worker
    command: [run, jobs/sensor-shuffle.ts, --job, readings-by-sensor, --parallelism, '4']
    depends_on:
      feed: { condition: service_healthy }

  hottest:
    <<: *worker
    command: [run, jobs/sensor-shuffle.ts, --job, hottest-readings]

  kafka:
    image: apache/kafka:4.1.1
    ports: ['127.0.0.1:9092:9092']
    volumes: ['kafka:/var/lib/kafka/data']
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_LISTENERS: HOST://:9092,CONTAINERS://:19092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:9092,CONTAINERS://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: HOST:PLAINTEXT,CONTAINERS:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      # The default replication factors need three brokers, and there is only one.
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, '127.0.0.1:9092']
      interval: 10s
      timeout: 20s
      start_period: 60s

  redis:
    image: redis:7.4-alpine
    command:
      [
        redis-server,
        --appendonly,
        'yes',
        --maxmemory-policy,
        noeviction,
        --save,
        '',
        --rdbcompression,
        'no',
        --auto-aof-rewrite-min-size,
        512mb,
      ]
    ports: ['127.0.0.1:6379:6379']
    volumes: ['redis:/data']
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 3s
      start_period: 30s

  registry:
    image: confluentinc/cp-schema-registry:8.0.0
    ports: ['127.0.0.1:8081:8081']
    environment:
      SCHEMA_REGISTRY_HOST_NAME: registry
      SCHEMA_REGISTRY_LISTENERS: http://0.0.0.0:8081
      SCHEMA_REGISTRY_KAFKASTORE_BOOTSTRAP_SERVERS: PLAINTEXT://kafka:19092
      SCHEMA_REGISTRY_KAFKASTORE_TOPIC_REPLICATION_FACTOR: 1
    depends_on:
      kafka: { condition: service_healthy }

volumes:
  kafka:
  redis:
