# Postgres, Temporal and its Web UI for development: see docs/local-servers.md.
name: towpath

x-password: &password ${POSTGRES_PASSWORD:-towpath}
x-admin-tools: &admin-tools
  image: temporalio/admin-tools:1.32.0
  entrypoint: [/bin/sh, -euc]
x-health: &health
  interval: 2s
  timeout: 3s
  retries: 60

services:
  postgres:
    image: postgres:18.6
    environment:
      POSTGRES_PASSWORD: *password
    ports: ['127.0.0.1:${POSTGRES_PORT:-5432}:5432']
    volumes: ['postgres:/var/lib/postgresql']
    # Temporal's services keep many connections of their own.
    command: [postgres, -c, max_connections=300]
    healthcheck:
      <<: *health
      # Over TCP, since the server that the image runs during its set-up answers on the socket only.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=postgres]

  temporal-schema:
    <<: *admin-tools
    depends_on:
      postgres: { condition: service_healthy }
    environment:
      SQL_PASSWORD: *password
    command:
      - |
        sql() { temporal-sql-tool --plugin postgres12 --ep postgres -p 5432 -u postgres "$$@"; }
        migrate() {
          versions=/etc/temporal/schema/postgresql/v12/$$2/versioned
          sql --db "$$1" update-schema -d "$$versions" && return
          echo "Setting up $$1 for the first time."
          sql --db "$$1" create
          sql --db "$$1" setup-schema -v 0.0
          sql --db "$$1" update-schema -d "$$versions"
        }
        migrate temporal temporal
        migrate temporal_visibility visibility

  temporal:
    image: temporalio/server:1.32.0
    depends_on:
      temporal-schema: { condition: service_completed_successfully }
    environment:
      DB: postgres12
      DB_PORT: '5432'
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: postgres
      POSTGRES_PWD: *password
      BIND_ON_IP: 0.0.0.0
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/dynamic.yaml
    configs:
      - { source: temporal-dynamic, target: /etc/temporal/dynamic.yaml }
    ports: ['127.0.0.1:${TEMPORAL_PORT:-7233}:7233']
    healthcheck:
      <<: *health
      test: [CMD, nc, -z, 127.0.0.1, '7233']

  temporal-namespace:
    <<: *admin-tools
    depends_on:
      temporal: { condition: service_healthy }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: default
    # The port opens before the server takes calls, and a new namespace takes some seconds to reach all its parts.
    command:
      - |
        for attempt in $$(seq 60); do
          temporal workflow count && exit
          temporal operator namespace create --namespace "$$TEMPORAL_NAMESPACE" --retention 168h || sleep 2
        done
        exit 1

  temporal-ui:
    image: temporalio/ui:2.54.1
    depends_on:
      temporal-namespace: { condition: service_completed_successfully }
    environment:
      TEMPORAL_ADDRESS: temporal:7233
    ports: ['127.0.0.1:${TEMPORAL_UI_PORT:-8233}:8080']
    healthcheck:
      <<: *health
      test: [CMD, wget, -q, -O, /dev/null, 'http://127.0.0.1:8080/']

configs:
  # The server does not start without this file.
  temporal-dynamic:
    content: |
      frontend.enableServerVersionCheck:
        - value: false

volumes:
  postgres:
