# The demo: `docker compose up --build`, then open the console at http://127.0.0.1:8000/.
# It has no keys, so its ports are published on loopback only. docs/operations.md covers a real deployment.
name: rto-supervisor

services:
  database:
    image: postgres:17
    environment:
      POSTGRES_DB: rto
      POSTGRES_USER: rto
      POSTGRES_PASSWORD: demo
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rto]
      interval: 2s
      retries: 30

  service:
    build: .
    command: [rto, serve, --host, 0.0.0.0, --port, "8000", --allow-unauthenticated, --allowed-host, service]
    environment:
      RTO_DATABASE_URL: postgresql://rto:demo@database:5432/rto
      RTO_WORKERS: "2"
    ports: ["127.0.0.1:8000:8000"]
    init: true
    depends_on:
      database: {condition: service_healthy}

  simulator:
    build: .
    command: [rto-sim, --host, 0.0.0.0, --port, "8001"]
    ports: ["127.0.0.1:8001:8001"]
    init: true
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8001/healthz')
      interval: 5s
      start_period: 60s

  loop:
    build: .
    command: [rto, run, williams-otto, --url, "http://service:8000", --sim-url, "http://simulator:8001", --keep]
    environment:
      no_proxy: service,simulator
    init: true
    healthcheck: {disable: true}
    depends_on:
      service: {condition: service_healthy}
      simulator: {condition: service_healthy}

volumes:
  database:
