# Throwaway servers for scripts/test, which also initiates the replica set. Docker picks a free
# loopback port for each: `docker compose port mongodb 27017` shows it.
services:
  postgres:
    image: ${DBSPEC_POSTGRES_IMAGE:-postgres:18.6}
    command: [postgres, -c, max_connections=300, -c, max_locks_per_transaction=512]
    environment:
      POSTGRES_PASSWORD: secret
    ports: ["127.0.0.1::5432"]
    tmpfs: ["/var/lib/postgresql:mode=1777"]

  mongodb:
    image: ${DBSPEC_MONGODB_IMAGE:-mongo:6.0.16}
    command:
      - --replSet=dbspec
      - --oplogSize=128
      - --wiredTigerCacheSizeGB=0.5
      - --setParameter=enableTestCommands=1
      - --setParameter=minSnapshotHistoryWindowInSeconds=10
    ports: ["127.0.0.1::27017"]
    tmpfs: [/data/db]
    ulimits:
      nofile: 20000

  couchdb:
    image: ${DBSPEC_COUCHDB_IMAGE:-couchdb:3.5.0}
    environment:
      COUCHDB_USER: admin
      COUCHDB_PASSWORD: secret
    ports: ["127.0.0.1::5984"]
    tmpfs: [/opt/couchdb/data]
