# Prefect on PostgreSQL, its worker, and a Dask cluster under mutual TLS. Run ./prepare.sh first.
# Only Prefect's UI and the optional webhook are published, on the host's loopback, and both need a secret.
name: windscen

x-prefect: &prefect
  PREFECT_API_URL: http://prefect:4200/api
  PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?run prepare.sh}
  # The user that owns the workspace may have no home in the image.
  HOME: /tmp
  PREFECT_HOME: /tmp/prefect
  DO_NOT_TRACK: "1"

x-dask: &dask
  DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION: "True"
  DASK_DISTRIBUTED__COMM__DEFAULT_SCHEME: tls
  DASK_DISTRIBUTED__COMM__TLS__CA_FILE: /tls/ca.pem
  DASK_DISTRIBUTED__COMM__TLS__SCHEDULER__CERT: /tls/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__WORKER__CERT: /tls/dask.pem
  DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT: /tls/dask.pem

x-windscen: &windscen
  image: windscen
  build: { context: .., dockerfile: deploy/Dockerfile }
  user: ${WINDSCEN_USER:?run prepare.sh}
  init: true
  restart: unless-stopped

x-volumes: &volumes
  - ${WINDSCEN_FOLDER:?run prepare.sh}:/workspace
  - ./tls:/tls:ro

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run prepare.sh}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck:
      test: [CMD, pg_isready, -h, localhost, -U, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *windscen
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      <<: *prefect
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?run prepare.sh}
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://prefect:${POSTGRES_PASSWORD:?run prepare.sh}@postgres:5432/prefect
      PREFECT_SERVER_ANALYTICS_ENABLED: "false"
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_UI_STATIC_DIRECTORY: /tmp/prefect-ui
    ports: ["127.0.0.1:4200:4200"]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://prefect:4200/api/health')"]
      interval: 5s
      retries: 60

  register:
    <<: *windscen
    restart: "no"
    command:
      - sh
      - -c
      - >-
        windscen init /workspace
        && prefect work-pool create windscen --type process --overwrite
        && prefect deploy --all --no-prompt --prefect-file /etc/windscen/prefect.yaml
    env_file: secrets.env
    environment:
      <<: *prefect
      WINDSCEN_WORKSPACE: /workspace
      WINDSCEN_SCHEDULER: tls://dask-scheduler:8786
    volumes: *volumes
    depends_on:
      prefect: { condition: service_healthy }

  worker:
    <<: *windscen
    command: [prefect, worker, start, --pool, windscen]
    env_file: secrets.env
    environment:
      <<: [*prefect, *dask]
    volumes: *volumes
    depends_on:
      register: { condition: service_completed_successfully }

  # Dask's status pages have no login, so they stay on each container's own loopback.
  dask-scheduler:
    <<: *windscen
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment: *dask
    volumes: [./tls:/tls:ro]

  dask-worker:
    <<: *windscen
    command: [dask, worker, "tls://dask-scheduler:8786", --nthreads, "1", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    env_file: secrets.env
    environment:
      <<: *dask
      HOME: /tmp
    volumes: *volumes
    deploy: { replicas: 2 }
    depends_on: [dask-scheduler]

  webhook:
    <<: *windscen
    profiles: [webhook]
    command: [windscen, -C, /workspace, webhook, --host, 0.0.0.0, --port, "8080"]
    env_file: secrets.env
    environment:
      <<: *prefect
      WINDSCEN_WEBHOOK_TOKEN: ${WINDSCEN_WEBHOOK_TOKEN:?run prepare.sh}
    volumes: *volumes
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      register: { condition: service_completed_successfully }

volumes:
  postgres:
