-- Format 1, as `pg_dump --inserts` prints what `fill` in format.rs stores.
CREATE SCHEMA fixture;
CREATE FUNCTION fixture."dbspec$array"(value jsonb) RETURNS jsonb
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN (jsonb_typeof(value) = 'array'::text) THEN value ELSE NULL::jsonb END;
CREATE FUNCTION fixture."dbspec$claim"(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
    claim text := nullif("fixture".dbspec$entry(value, 1 << 30), '0');
BEGIN
    IF claim = '8' THEN
        claim := '8' || regexp_replace(
            value::text COLLATE "C", E'("(?:[^"\\\\]|\\\\.)*")|[.]0+(?![0-9])', E'\\1', 'g');
    END IF;
    IF octet_length(claim) > 64 THEN
        claim := '9' || encode(sha256(convert_to(claim, 'UTF8')), 'base64');
    END IF;
    RETURN claim;
END $_$;
CREATE FUNCTION fixture."dbspec$date"(value jsonb) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN ((value ->> '$date'::text) ~~ '____-__-__T__:__:__.___Z'::text) THEN CASE WHEN ((value - '$date'::text) = '{}'::jsonb) THEN (value ->> '$date'::text) ELSE NULL::text END ELSE NULL::text END;
CREATE FUNCTION fixture."dbspec$date_field"(value jsonb) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$ BEGIN RETURN CASE WHEN "fixture".dbspec$date(value) IS NULL THEN value -> '$date' END; END $_$;
CREATE FUNCTION fixture."dbspec$decimal"(value jsonb) RETURNS numeric
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE WHEN (jsonb_typeof((value -> '$numberDecimal'::text)) = 'string'::text) THEN CASE WHEN (((value - '$numberDecimal'::text) = '{}'::jsonb) AND (length((value ->> '$numberDecimal'::text)) < 6200) AND ((value ->> ('$numberDecimal'::text COLLATE "C")) ~* '^[+-]?(inf|infinity|([0-9]+[.]?[0-9]*|[.][0-9]+)(e[+-]?[0-9]{1,4})?)$'::text)) THEN ((value ->> '$numberDecimal'::text))::numeric ELSE NULL::numeric END ELSE NULL::numeric END;
CREATE FUNCTION fixture."dbspec$entry"(value jsonb, width integer) RETURNS text
    LANGUAGE plpgsql IMMUTABLE COST 20 PARALLEL SAFE
    AS $_$
BEGIN
    IF jsonb_typeof(value) = 'number' THEN
        RETURN left(CASE WHEN abs(value::numeric) < 1e19
            THEN trim_scale(value::numeric + 3e19)::text ELSE "fixture".dbspec$huge_key(value) END, width);
    ELSIF jsonb_typeof(value) = 'string' THEN
        RETURN left('5' || (value #>> '{}'), width);
    END IF;
    RETURN left("fixture".dbspec$key(value), width);
END $_$;
CREATE FUNCTION fixture."dbspec$huge_key"(value jsonb) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
    bits text := encode(float8send(value::float8), 'hex');
BEGIN
    RETURN CASE WHEN value > '0' THEN '4' || bits
        ELSE '1' || translate(bits, '0123456789abcdef', 'fedcba9876543210') END;
END $$;
CREATE FUNCTION fixture."dbspec$is_container"(value jsonb) RETURNS boolean
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN ((jsonb_typeof(value) = ANY (ARRAY['array'::text, 'object'::text])) AND (fixture."dbspec$date"(value) IS NULL));
CREATE FUNCTION fixture."dbspec$key"(value jsonb) RETURNS text
    LANGUAGE sql IMMUTABLE PARALLEL SAFE
    RETURN CASE jsonb_typeof(value) WHEN 'string'::text THEN ('5'::text || (value #>> '{}'::text[])) WHEN 'number'::text THEN CASE WHEN (abs((value)::numeric) < '10000000000000000000'::numeric) THEN (trim_scale(((value)::numeric + '30000000000000000000'::numeric)))::text ELSE fixture."dbspec$huge_key"(value) END WHEN 'boolean'::text THEN ('6'::text || (value)::text) WHEN 'array'::text THEN '8'::text WHEN 'object'::text THEN COALESCE(('7'::text || fixture."dbspec$date"(value)), '8'::text) ELSE '0'::text END;
CREATE FUNCTION fixture."dbspec$ranked"(INOUT value jsonb, ranks text[], INOUT used integer) RETURNS record
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
    names text[];
    parts jsonb[];
    own text[];
BEGIN
    IF jsonb_typeof(value) = 'object' THEN
        SELECT array_agg(key), array_agg(part) INTO names, parts FROM jsonb_each(value) AS field (key, part);
    ELSIF jsonb_typeof(value) = 'array' THEN
        parts := ARRAY(SELECT jsonb_array_elements(value));
    END IF;
    FOR place IN 1..coalesce(cardinality(parts), 0) LOOP
        CONTINUE WHEN jsonb_typeof(parts[place]) NOT IN ('array', 'object');
        SELECT * INTO value, used FROM "fixture".dbspec$ranked(parts[place], ranks, used);
        parts[place] := value;
    END LOOP;
    IF cardinality(names) > 1 THEN
        own := ranks[used + 1:used + cardinality(names)];
        used := used + cardinality(names);
        IF own <> ARRAY(SELECT generate_series(0, cardinality(own) - 1)::text) THEN
            names := names || E'\x01ranks'::text;
            parts := parts || to_jsonb(own);
        END IF;
    END IF;
    IF names IS NOT NULL THEN
        SELECT jsonb_object_agg(key, part) INTO value FROM unnest(names, parts) AS field (key, part);
    ELSIF parts IS NOT NULL THEN
        value := to_jsonb(parts);
    END IF;
END $_$;
CREATE FUNCTION fixture."dbspec$reorder"(before jsonb, ranks text, after jsonb, names text[]) RETURNS text
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $$
DECLARE
    known text[] := ARRAY(
        SELECT name FROM jsonb_object_keys(before) WITH ORDINALITY AS field (name, place)
        LEFT JOIN string_to_table(ranks, ' ') WITH ORDINALITY AS note (rank, place) USING (place)
        ORDER BY length(rank), rank COLLATE "C", place);
BEGIN
    RETURN (
        SELECT string_agg(rank::text, ' ' ORDER BY place)
        FROM jsonb_object_keys(after) WITH ORDINALITY AS field (name, place)
        JOIN (SELECT name, min(rank) - 1 AS rank
            FROM unnest(known || names) WITH ORDINALITY AS written (name, rank) GROUP BY name
        ) AS ranked USING (name));
END $$;
CREATE FUNCTION fixture."dbspec$serially"(n bigint) RETURNS bigint
    LANGUAGE sql IMMUTABLE
    RETURN n;
CREATE FUNCTION fixture."dbspec$trim"(history regclass, most bigint) RETURNS void
    LANGUAGE plpgsql
    AS $_$
BEGIN
    IF pg_try_advisory_xact_lock(1684173681, history::oid::integer) THEN
        EXECUTE format($sql$
            WITH trimmed AS (
                DELETE FROM %1$s
                WHERE ctid = ANY(ARRAY(SELECT ctid FROM %1$s ORDER BY xid, seq LIMIT $1))
                AND (id IS NULL OR at < now() - interval '10 minutes'
                    AND xid < pg_snapshot_xmin(pg_current_snapshot())::text::bigint
                    AND seq <= (SELECT seq FROM %1$s ORDER BY xid DESC, seq DESC LIMIT 1) - 100000)
                RETURNING xid)
            INSERT INTO %1$s (xid, seq) SELECT max(xid), 0 FROM trimmed HAVING count(*) > 0
        $sql$, history) USING most;
    END IF;
END $_$;
CREATE FUNCTION fixture."dbspec$with_ranks"(doc jsonb, layout jsonb, VARIADIC fields text[]) RETURNS jsonb
    LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
    AS $_$
DECLARE
    field text;
BEGIN
    FOREACH field IN ARRAY fields LOOP
        CONTINUE WHEN (doc ? field AND layout ? field) IS NOT TRUE;
        doc := doc || jsonb_build_object(field, (
            SELECT value FROM "fixture".dbspec$ranked(doc -> field, string_to_array(ltrim(layout ->> field, '+- '), ' '), 0)));
        layout := layout - field;
    END LOOP;
    RETURN doc;
END $_$;
CREATE FUNCTION fixture."dbspec_things$1"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
        BEGIN
            IF TG_TABLE_SCHEMA <> 'fixture' THEN
                RAISE feature_not_supported USING MESSAGE = 'the schema was renamed, and can be written only under its first name: ' || 'fixture';
            END IF;
            DECLARE n bigint;
        BEGIN
            CASE TG_OP
                WHEN 'INSERT' THEN INSERT INTO "fixture".dbspec_things$1 (id) SELECT id FROM new_rows;
                WHEN 'UPDATE' THEN INSERT INTO "fixture".dbspec_things$1 (id) SELECT id FROM new_rows UNION SELECT id FROM old_rows;
                WHEN 'DELETE' THEN INSERT INTO "fixture".dbspec_things$1 (id) SELECT id FROM old_rows;
                ELSE INSERT INTO "fixture".dbspec_things$1 (id) SELECT id FROM "fixture".dbspec_things;
            END CASE;
            GET DIAGNOSTICS n = ROW_COUNT;
            IF random() * 10000 < n THEN PERFORM "fixture".dbspec$trim(pg_typeof(NULL::"fixture".dbspec_things$1)::text::regclass, 2 * (n + 10000)); END IF;
            RETURN NULL;
        END;
        END $_$;
CREATE FUNCTION fixture."dbspec_things$10"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
        BEGIN
            IF TG_TABLE_SCHEMA <> 'fixture' THEN
                RAISE feature_not_supported USING MESSAGE = 'the schema was renamed, and can be written only under its first name: ' || 'fixture';
            END IF;
            BEGIN
            IF TG_OP = 'TRUNCATE' THEN TRUNCATE "fixture".dbspec_things$10; RETURN NULL; END IF;
            IF TG_OP <> 'INSERT' THEN DELETE FROM "fixture".dbspec_things$10 WHERE id = OLD.id; END IF;
            IF TG_OP <> 'DELETE' THEN INSERT INTO "fixture".dbspec_things$10 SELECT * FROM (SELECT DISTINCT CASE WHEN element1 IS NULL THEN '[]' ELSE coalesce("fixture".dbspec$claim(element1) COLLATE "C", '0') END AS key0, id FROM (SELECT id, "fixture".dbspec$with_ranks(doc, layout, 'by') AS doc FROM (SELECT NEW.id, NEW.doc, NEW.layout) AS stored OFFSET 0) AS owner LEFT JOIN jsonb_array_elements(CASE WHEN (jsonb_typeof((doc -> 'by')) = 'array') IS TRUE AND NOT false THEN (doc -> 'by') ELSE jsonb_build_array((doc -> 'by')) END) AS element0 (element0) ON true LEFT JOIN jsonb_array_elements(CASE WHEN (jsonb_typeof((element0 -> 'name')) = 'array') IS TRUE AND NOT false THEN (element0 -> 'name') ELSE jsonb_build_array((element0 -> 'name')) END) AS element1 (element1) ON true WHERE (element0 -> 'name') IS NOT NULL) entry WHERE entry IS NOT NULL; END IF;
            RETURN NULL;
        END;
        END $_$;
CREATE FUNCTION fixture."dbspec_things$11"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
        BEGIN
            IF TG_TABLE_SCHEMA <> 'fixture' THEN
                RAISE feature_not_supported USING MESSAGE = 'the schema was renamed, and can be written only under its first name: ' || 'fixture';
            END IF;
            BEGIN
            IF TG_OP = 'TRUNCATE' THEN TRUNCATE "fixture".dbspec_things$11; RETURN NULL; END IF;
            IF TG_OP <> 'INSERT' THEN DELETE FROM "fixture".dbspec_things$11 WHERE id = OLD.id; END IF;
            IF TG_OP <> 'DELETE' THEN INSERT INTO "fixture".dbspec_things$11 SELECT * FROM (SELECT DISTINCT left(CASE WHEN NOT ((jsonb_typeof((doc -> 'by')) = 'array' OR "fixture".dbspec$is_container(((doc -> 'by') -> 'name'))) IS TRUE) THEN "fixture".dbspec$key(((doc -> 'by') -> 'name')) COLLATE "C" WHEN false THEN '8' WHEN jsonb_typeof(reached -> '$numberDecimal') = 'string' THEN '8' WHEN jsonb_typeof(reached -> '$oid') = 'string' THEN '5$oid:' || (reached ->> '$oid') ELSE coalesce(nullif("fixture".dbspec$key(reached) COLLATE "C", '8'), '0') END, 360) AS key0, id FROM (SELECT NEW.id, NEW.doc, NEW.layout) AS owner, LATERAL (SELECT NULL UNION ALL SELECT jsonb_path_query(doc, CASE WHEN ((jsonb_typeof((doc -> 'by')) = 'array' OR "fixture".dbspec$is_container(((doc -> 'by') -> 'name'))) IS TRUE) THEN E'lax\U00000020\U00000024\U0000002e\U00000022by\U00000022\U0000002e\U00000022name\U00000022\U0000005b\U0000002a\U0000005d'::jsonpath END)) AS spread (reached) WHERE ((jsonb_typeof((doc -> 'by')) = 'array' OR "fixture".dbspec$is_container(((doc -> 'by') -> 'name'))) IS TRUE)) entry WHERE entry IS NOT NULL; END IF;
            RETURN NULL;
        END;
        END $_$;
CREATE FUNCTION fixture."dbspec_things$8"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
        BEGIN
            IF TG_TABLE_SCHEMA <> 'fixture' THEN
                RAISE feature_not_supported USING MESSAGE = 'the schema was renamed, and can be written only under its first name: ' || 'fixture';
            END IF;
            BEGIN
            IF TG_OP = 'TRUNCATE' THEN TRUNCATE "fixture".dbspec_things$8; RETURN NULL; END IF;
            IF TG_OP <> 'INSERT' THEN DELETE FROM "fixture".dbspec_things$8 WHERE id = OLD.id; END IF;
            IF TG_OP <> 'DELETE' THEN INSERT INTO "fixture".dbspec_things$8 SELECT * FROM (SELECT DISTINCT "fixture".dbspec$claim(element0) COLLATE "C" AS key0, id FROM (SELECT id, "fixture".dbspec$with_ranks(doc, layout, 'tags') AS doc FROM (SELECT NEW.id, NEW.doc, NEW.layout) AS stored OFFSET 0) AS owner LEFT JOIN jsonb_array_elements("fixture".dbspec$array((doc -> 'tags'))) AS element0 (element0) ON true WHERE true) entry WHERE entry IS NOT NULL; END IF;
            RETURN NULL;
        END;
        END $_$;
CREATE FUNCTION fixture."dbspec_things$9"() RETURNS trigger
    LANGUAGE plpgsql
    AS $_$
        BEGIN
            IF TG_TABLE_SCHEMA <> 'fixture' THEN
                RAISE feature_not_supported USING MESSAGE = 'the schema was renamed, and can be written only under its first name: ' || 'fixture';
            END IF;
            BEGIN
            IF TG_OP = 'TRUNCATE' THEN TRUNCATE "fixture".dbspec_things$9; RETURN NULL; END IF;
            IF TG_OP <> 'INSERT' THEN DELETE FROM "fixture".dbspec_things$9 WHERE id = OLD.id; END IF;
            IF TG_OP <> 'DELETE' THEN INSERT INTO "fixture".dbspec_things$9 SELECT * FROM (SELECT DISTINCT left("fixture".dbspec$key(element0) COLLATE "C", 360) AS key0, id FROM (SELECT NEW.id, NEW.doc, NEW.layout) AS owner LEFT JOIN jsonb_array_elements("fixture".dbspec$array((doc -> 'tags'))) AS element0 (element0) ON true WHERE true) entry WHERE entry IS NOT NULL; END IF;
            RETURN NULL;
        END;
        END $_$;
CREATE TABLE fixture.dbspec (
    format integer NOT NULL
);
CREATE TABLE fixture."dbspec$catalog" (
    number bigint NOT NULL,
    collection text NOT NULL COLLATE pg_catalog."C",
    kind text NOT NULL,
    relation text NOT NULL,
    definition text NOT NULL,
    seconds bigint
);
ALTER TABLE fixture."dbspec$catalog" ALTER COLUMN number ADD GENERATED ALWAYS AS IDENTITY (
    SEQUENCE NAME fixture."dbspec$catalog_number_seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE fixture."dbspec_odd_name$13" (
    id text NOT NULL COLLATE pg_catalog."C",
    doc jsonb NOT NULL,
    field_order text,
    layout jsonb
);
CREATE TABLE fixture.dbspec_things (
    id text NOT NULL COLLATE pg_catalog."C",
    doc jsonb NOT NULL,
    field_order text,
    layout jsonb
);
CREATE TABLE fixture."dbspec_things$1" (
    xid bigint DEFAULT ((pg_current_xact_id())::text)::bigint NOT NULL,
    seq bigint NOT NULL,
    id text COLLATE pg_catalog."C",
    at timestamp with time zone DEFAULT statement_timestamp() NOT NULL
);
CREATE TABLE fixture."dbspec_things$10" (
    key0 text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY fixture."dbspec_things$10" ALTER COLUMN key0 SET STATISTICS 0;
CREATE TABLE fixture."dbspec_things$11" (
    key0 text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY fixture."dbspec_things$11" ALTER COLUMN key0 SET STATISTICS 0;
ALTER TABLE fixture."dbspec_things$1" ALTER COLUMN seq ADD GENERATED BY DEFAULT AS IDENTITY (
    SEQUENCE NAME fixture."dbspec_things$1_seq_seq"
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1
);
CREATE TABLE fixture."dbspec_things$8" (
    key0 text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY fixture."dbspec_things$8" ALTER COLUMN key0 SET STATISTICS 0;
CREATE TABLE fixture."dbspec_things$9" (
    key0 text NOT NULL COLLATE pg_catalog."C",
    id text NOT NULL COLLATE pg_catalog."C"
);
ALTER TABLE ONLY fixture."dbspec_things$9" ALTER COLUMN key0 SET STATISTICS 0;
INSERT INTO fixture.dbspec VALUES (1);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (1, 'things', 'history', 'dbspec_things$1', '01a2ae11-2a8a-72db-9c4a-b26a9653131c', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (2, 'things', 'table', 'dbspec_things', '', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (3, 'things', 'unique', 'dbspec_things$3', '["at"]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (4, 'things', 'index', 'dbspec_things$4', '["at"]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (5, 'things', 'index', 'dbspec_things$5', '["n","name"]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (6, 'things', 'index', 'dbspec_things$6', '["seen"]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (7, 'things', 'expiry', '', '["seen"]', 60);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (8, 'things', 'unique', 'dbspec_things$8', '[["tags",[]]]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (9, 'things', 'index', 'dbspec_things$9', '[["tags",[]]]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (10, 'things', 'unique', 'dbspec_things$10', '{"spread":[["by","name"]],"sparse":true}', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (11, 'things', 'index', 'dbspec_things$11', '{"spread":[["by","name"]],"sparse":true}', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (12, 'things', 'index', 'dbspec_things$12', '[["by","name"]]', NULL);
INSERT INTO fixture."dbspec$catalog" OVERRIDING SYSTEM VALUE VALUES (13, 'Odd name', 'table', 'dbspec_odd_name$13', '', NULL);
INSERT INTO fixture."dbspec_odd_name$13" VALUES ('c', '{}', NULL, NULL);
INSERT INTO fixture.dbspec_things VALUES ('a', '{"n": 100000000000000000000.0, "at": {"no": 0.0, "street": "Mill"}, "name": "A\u0001\u0001\u0001\u0002", "seen": {"$date": "2100-01-01T00:00:00.000Z"}}', '2 1 0 3', '{"at": "- 1 0"}');
INSERT INTO fixture.dbspec_things VALUES ('b', '{"n": -2.5, "by": [{"id": 1, "name": "Bo"}], "tags": ["x", 4611686018427387904.0]}', '0 2 1', '{"by": "1 0"}');
INSERT INTO fixture."dbspec_things$1" VALUES (64423, 1, 'a', '2026-12-25 16:38:11.32406+00');
INSERT INTO fixture."dbspec_things$1" VALUES (64423, 2, 'b', '2026-12-25 16:38:11.32406+00');
INSERT INTO fixture."dbspec_things$10" VALUES ('5Bo', 'b');
INSERT INTO fixture."dbspec_things$11" VALUES ('0', 'b');
INSERT INTO fixture."dbspec_things$11" VALUES ('5Bo', 'b');
INSERT INTO fixture."dbspec_things$8" VALUES ('34611686018427387904', 'b');
INSERT INTO fixture."dbspec_things$8" VALUES ('5x', 'b');
INSERT INTO fixture."dbspec_things$9" VALUES ('0', 'a');
INSERT INTO fixture."dbspec_things$9" VALUES ('34611686018427387904', 'b');
INSERT INTO fixture."dbspec_things$9" VALUES ('5x', 'b');
SELECT pg_catalog.setval('fixture."dbspec$catalog_number_seq"', 13, true);
SELECT pg_catalog.setval('fixture."dbspec_things$1_seq_seq"', 2, true);
ALTER TABLE ONLY fixture."dbspec$catalog"
    ADD CONSTRAINT "dbspec$catalog$number" PRIMARY KEY (number);
ALTER TABLE ONLY fixture."dbspec_odd_name$13"
    ADD CONSTRAINT "dbspec_odd_name$13$id" PRIMARY KEY (id);
ALTER TABLE ONLY fixture."dbspec_things$1"
    ADD CONSTRAINT "dbspec_things$1$key" PRIMARY KEY (xid, seq);
ALTER TABLE ONLY fixture."dbspec_things$10"
    ADD CONSTRAINT "dbspec_things$10$key" PRIMARY KEY (key0);
ALTER TABLE ONLY fixture."dbspec_things$11"
    ADD CONSTRAINT "dbspec_things$11$key" PRIMARY KEY (key0, id);
ALTER TABLE ONLY fixture.dbspec_things
    ADD CONSTRAINT "dbspec_things$2$id" PRIMARY KEY (id);
ALTER TABLE ONLY fixture."dbspec_things$8"
    ADD CONSTRAINT "dbspec_things$8$key" PRIMARY KEY (key0);
ALTER TABLE ONLY fixture."dbspec_things$9"
    ADD CONSTRAINT "dbspec_things$9$key" PRIMARY KEY (key0, id);
CREATE INDEX "dbspec$catalog$collection" ON fixture."dbspec$catalog" USING btree (collection);
CREATE INDEX "dbspec_things$1$trimmed" ON fixture."dbspec_things$1" USING btree (xid) WHERE (id IS NULL);
CREATE INDEX "dbspec_things$10$id" ON fixture."dbspec_things$10" USING btree (id);
CREATE INDEX "dbspec_things$11$id" ON fixture."dbspec_things$11" USING btree (id);
CREATE INDEX "dbspec_things$12" ON fixture.dbspec_things USING btree (fixture."dbspec$entry"(((doc -> 'by'::text) -> 'name'::text), 360) COLLATE "C", id);
ALTER INDEX fixture."dbspec_things$12" ALTER COLUMN 1 SET STATISTICS 0;
CREATE UNIQUE INDEX "dbspec_things$3" ON fixture.dbspec_things USING btree (fixture."dbspec$claim"(
CASE
    WHEN fixture."dbspec$is_container"((doc -> 'at'::text)) THEN (fixture."dbspec$with_ranks"(doc, layout, VARIADIC ARRAY['at'::text]) -> 'at'::text)
    ELSE (doc -> 'at'::text)
END) COLLATE "C");
CREATE INDEX "dbspec_things$4" ON fixture.dbspec_things USING btree (fixture."dbspec$entry"((doc -> 'at'::text), 360) COLLATE "C", id);
ALTER INDEX fixture."dbspec_things$4" ALTER COLUMN 1 SET STATISTICS 0;
CREATE INDEX "dbspec_things$5" ON fixture.dbspec_things USING btree (fixture."dbspec$entry"((doc -> 'n'::text), 180) COLLATE "C", fixture."dbspec$entry"((doc -> 'name'::text), 180) COLLATE "C", id);
ALTER INDEX fixture."dbspec_things$5" ALTER COLUMN 1 SET STATISTICS 0;
ALTER INDEX fixture."dbspec_things$5" ALTER COLUMN 2 SET STATISTICS 0;
CREATE INDEX "dbspec_things$6" ON fixture.dbspec_things USING btree (fixture."dbspec$entry"((doc -> 'seen'::text), 360) COLLATE "C", id);
ALTER INDEX fixture."dbspec_things$6" ALTER COLUMN 1 SET STATISTICS 0;
CREATE INDEX "dbspec_things$8$id" ON fixture."dbspec_things$8" USING btree (id);
CREATE INDEX "dbspec_things$9$id" ON fixture."dbspec_things$9" USING btree (id);
CREATE TRIGGER "dbspec_things$1$delete" AFTER DELETE ON fixture.dbspec_things REFERENCING OLD TABLE AS old_rows FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$1"();
CREATE TRIGGER "dbspec_things$1$insert" AFTER INSERT ON fixture.dbspec_things REFERENCING NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$1"();
CREATE TRIGGER "dbspec_things$1$truncate" BEFORE TRUNCATE ON fixture.dbspec_things FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$1"();
CREATE TRIGGER "dbspec_things$1$update" AFTER UPDATE ON fixture.dbspec_things REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$1"();
CREATE TRIGGER "dbspec_things$10$delete" AFTER DELETE ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$10"();
CREATE TRIGGER "dbspec_things$10$insert" AFTER INSERT ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$10"();
CREATE TRIGGER "dbspec_things$10$truncate" BEFORE TRUNCATE ON fixture.dbspec_things FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$10"();
CREATE TRIGGER "dbspec_things$10$update" AFTER UPDATE ON fixture.dbspec_things FOR EACH ROW WHEN ((((old.doc -> 'by'::text) IS DISTINCT FROM (new.doc -> 'by'::text)) OR ((old.layout -> 'by'::text) IS DISTINCT FROM (new.layout -> 'by'::text)) OR (old.id IS DISTINCT FROM new.id))) EXECUTE FUNCTION fixture."dbspec_things$10"();
CREATE TRIGGER "dbspec_things$11$delete" AFTER DELETE ON fixture.dbspec_things FOR EACH ROW WHEN ((((jsonb_typeof((old.doc -> 'by'::text)) = 'array'::text) OR fixture."dbspec$is_container"(((old.doc -> 'by'::text) -> 'name'::text))) IS TRUE)) EXECUTE FUNCTION fixture."dbspec_things$11"();
CREATE TRIGGER "dbspec_things$11$insert" AFTER INSERT ON fixture.dbspec_things FOR EACH ROW WHEN ((((jsonb_typeof((new.doc -> 'by'::text)) = 'array'::text) OR fixture."dbspec$is_container"(((new.doc -> 'by'::text) -> 'name'::text))) IS TRUE)) EXECUTE FUNCTION fixture."dbspec_things$11"();
CREATE TRIGGER "dbspec_things$11$truncate" BEFORE TRUNCATE ON fixture.dbspec_things FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$11"();
CREATE TRIGGER "dbspec_things$11$update" AFTER UPDATE ON fixture.dbspec_things FOR EACH ROW WHEN (((((old.doc -> 'by'::text) IS DISTINCT FROM (new.doc -> 'by'::text)) OR ((old.layout -> 'by'::text) IS DISTINCT FROM (new.layout -> 'by'::text)) OR (old.id IS DISTINCT FROM new.id)) AND ((((jsonb_typeof((old.doc -> 'by'::text)) = 'array'::text) OR fixture."dbspec$is_container"(((old.doc -> 'by'::text) -> 'name'::text))) IS TRUE) OR (((jsonb_typeof((new.doc -> 'by'::text)) = 'array'::text) OR fixture."dbspec$is_container"(((new.doc -> 'by'::text) -> 'name'::text))) IS TRUE)))) EXECUTE FUNCTION fixture."dbspec_things$11"();
CREATE TRIGGER "dbspec_things$8$delete" AFTER DELETE ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$8"();
CREATE TRIGGER "dbspec_things$8$insert" AFTER INSERT ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$8"();
CREATE TRIGGER "dbspec_things$8$truncate" BEFORE TRUNCATE ON fixture.dbspec_things FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$8"();
CREATE TRIGGER "dbspec_things$8$update" AFTER UPDATE ON fixture.dbspec_things FOR EACH ROW WHEN ((((old.doc -> 'tags'::text) IS DISTINCT FROM (new.doc -> 'tags'::text)) OR ((old.layout -> 'tags'::text) IS DISTINCT FROM (new.layout -> 'tags'::text)) OR (old.id IS DISTINCT FROM new.id))) EXECUTE FUNCTION fixture."dbspec_things$8"();
CREATE TRIGGER "dbspec_things$9$delete" AFTER DELETE ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$9"();
CREATE TRIGGER "dbspec_things$9$insert" AFTER INSERT ON fixture.dbspec_things FOR EACH ROW WHEN (true) EXECUTE FUNCTION fixture."dbspec_things$9"();
CREATE TRIGGER "dbspec_things$9$truncate" BEFORE TRUNCATE ON fixture.dbspec_things FOR EACH STATEMENT EXECUTE FUNCTION fixture."dbspec_things$9"();
CREATE TRIGGER "dbspec_things$9$update" AFTER UPDATE ON fixture.dbspec_things FOR EACH ROW WHEN ((((old.doc -> 'tags'::text) IS DISTINCT FROM (new.doc -> 'tags'::text)) OR ((old.layout -> 'tags'::text) IS DISTINCT FROM (new.layout -> 'tags'::text)) OR (old.id IS DISTINCT FROM new.id))) EXECUTE FUNCTION fixture."dbspec_things$9"();
