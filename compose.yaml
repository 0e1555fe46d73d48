# Throwaway servers for scripts/test. Docker picks a free loopback port for each:
# `docker compose port mongodb 27017` shows it.
services:
  mongodb:
    image: mongo:6.0.5
    command: ["--wiredTigerCacheSizeGB=0.25", "--setParameter=enableTestCommands=1"]
    ports: ["127.0.0.1::27017"]
    ulimits:
      nofile: 64000

  couchdb:
    image: couchdb:3.5.0
    environment:
      COUCHDB_USER: admin
      COUCHDB_PASSWORD: secret
    ports: ["127.0.0.1::5984"]
