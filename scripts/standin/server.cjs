// An in-memory PouchDB server that speaks CouchDB's protocol. Usage: node server.cjs PORT
"use strict";

const express = require("express");
const expressPouchDB = require("express-pouchdb");

const PouchDB = require("pouchdb-core")
  .plugin(require("pouchdb-adapter-memory"))
  .plugin(require("pouchdb-mapreduce"))
  .plugin(require("pouchdb-replication"))
  .defaults({ adapter: "memory" });

// PouchDB leaves some rejections unhandled; one bad request must not fail every later test.
process.on("unhandledRejection", (error) => console.error(error));

const api = expressPouchDB(PouchDB, {
  mode: "minimumForPouchDB",
  overrideMode: { include: ["routes/find", "routes/all-dbs"] },
});
const server = express().use(api).listen(Number(process.argv[2]), "127.0.0.1");

// Node closes idle connections after 5 s, which races with a client that reuses one.
server.keepAliveTimeout = 0;
