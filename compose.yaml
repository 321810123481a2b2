# Needs a .env beside it with POSTGRES_PASSWORD, FLAGFIX_URL and EMAIL_URL. See docs/operating.md.
x-flagfix: &flagfix
  build: .
  env_file: .env
  environment:
    DATABASE_URL: postgres://flagfix:${POSTGRES_PASSWORD:?set it in .env}@database/flagfix
    CELERY_BROKER_URL: redis://broker/0
  volumes:
    - data:/data
  restart: unless-stopped
  depends_on:
    migrate:
      condition: service_completed_successfully
    broker:
      condition: service_started

services:
  web:
    <<: *flagfix
    command: web --host 0.0.0.0
    ports:
      - 127.0.0.1:8000:8000
  worker:
    <<: *flagfix
    command: worker
  beat:
    <<: *flagfix
    command: beat
  bot:
    <<: *flagfix
    command: bot
  migrate:
    <<: *flagfix
    command: migrate
    restart: "no"
    depends_on:
      database:
        condition: service_healthy
  database:
    image: postgis/postgis:17-3.5
    environment:
      POSTGRES_USER: flagfix
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
    restart: unless-stopped
    healthcheck:
      test: pg_isready -h 127.0.0.1 -U flagfix
      interval: 2s
      retries: 60
  broker:
    image: redis:7
    command: redis-server --save "" --maxmemory-policy noeviction
    restart: unless-stopped

volumes:
  data:
  database:
