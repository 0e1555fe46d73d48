-- What the first write puts into a schema, which `@` stands for. It is part of the stored format.
-- PostgreSQL inlines the functions that are one expression.

CREATE TABLE @.dbspec (format integer NOT NULL);
INSERT INTO @.dbspec VALUES (1);

CREATE TABLE @.dbspec$catalog (
    number bigint GENERATED ALWAYS AS IDENTITY CONSTRAINT dbspec$catalog$number PRIMARY KEY,
    collection text COLLATE "C" NOT NULL,
    kind text NOT NULL,
    relation text NOT NULL,
    definition text NOT NULL,
    seconds bigint
);
CREATE INDEX dbspec$catalog$collection ON @.dbspec$catalog (collection);

-- The text of a date, or NULL.
CREATE FUNCTION @.dbspec$date(value jsonb) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN value ->> '$date' LIKE '____-__-__T__:__:__.___Z' THEN
    CASE WHEN value - '$date' = '{}' THEN value ->> '$date' END
END;

-- The field `$date` of an object that is no date.
CREATE FUNCTION @.dbspec$date_field(value jsonb) RETURNS jsonb LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$ BEGIN RETURN CASE WHEN @.dbspec$date(value) IS NULL THEN value -> '$date' END; END $$;

CREATE FUNCTION @.dbspec$array(value jsonb) RETURNS jsonb LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value) = 'array' THEN value END;

CREATE FUNCTION @.dbspec$is_container(value jsonb) RETURNS boolean LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN jsonb_typeof(value) IN ('array', 'object') AND @.dbspec$date(value) IS NULL;

-- The number that a MongoDB decimal stands for, or NULL.
CREATE FUNCTION @.dbspec$decimal(value jsonb) RETURNS numeric LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN jsonb_typeof(value -> '$numberDecimal') = 'string' THEN
    CASE WHEN value - '$numberDecimal' = '{}' AND length(value ->> '$numberDecimal') < 6200
        AND value ->> '$numberDecimal' COLLATE "C"
            ~* '^[+-]?(inf|infinity|([0-9]+[.]?[0-9]*|[.][0-9]+)(e[+-]?[0-9]{1,4})?)$'
    THEN (value ->> '$numberDecimal')::numeric END
END;

-- The key of a number of 1e19 or more in size: the bits of its float, which are turned if it is negative.
CREATE FUNCTION @.dbspec$huge_key(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$
DECLARE
    bits text := encode(float8send(value::float8), 'hex');
BEGIN
    RETURN CASE WHEN value > '0' THEN '4' || bits
        ELSE '1' || translate(bits, '0123456789abcdef', 'fedcba9876543210') END;
END $$;

-- Text that sorts as the value does. `sql/key.rs` makes the same.
CREATE FUNCTION @.dbspec$key(value jsonb) RETURNS text LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE jsonb_typeof(value)
    WHEN 'string' THEN '5' || (value #>> '{}')
    WHEN 'number' THEN CASE WHEN abs(value::numeric) < 1e19
        THEN trim_scale(value::numeric + 3e19)::text ELSE @.dbspec$huge_key(value) END
    WHEN 'boolean' THEN '6' || value::text
    WHEN 'array' THEN '8'
    WHEN 'object' THEN coalesce('7' || @.dbspec$date(value), '8')
    ELSE '0'
END;

-- A key that is cut for an index. Each transaction compiles only the branches that it takes.
CREATE FUNCTION @.dbspec$entry(value jsonb, width integer) RETURNS text
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE COST 20
AS $$
BEGIN
    IF jsonb_typeof(value) = 'number' THEN
        RETURN left(CASE WHEN abs(value::numeric) < 1e19
            THEN trim_scale(value::numeric + 3e19)::text ELSE @.dbspec$huge_key(value) END, width);
    ELSIF jsonb_typeof(value) = 'string' THEN
        RETURN left('5' || (value #>> '{}'), width);
    END IF;
    RETURN left(@.dbspec$key(value), width);
END $$;

-- A statement that calls this is not run in parallel.
CREATE FUNCTION @.dbspec$serially(n bigint) RETURNS bigint LANGUAGE sql IMMUTABLE PARALLEL UNSAFE
RETURN n;

-- At most 64 bytes that only equal values share, or NULL for null. Inside an array or an object, a
-- whole float loses its fraction.
CREATE FUNCTION @.dbspec$claim(value jsonb) RETURNS text LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$
DECLARE
    claim text := nullif(@.dbspec$entry(value, 1 << 30), '0');
BEGIN
    IF claim = '8' THEN
        claim := '8' || regexp_replace(
            value::text COLLATE "C", E'("(?:[^"\\\\]|\\\\.)*")|[.]0+(?![0-9])', E'\\1', 'g');
    END IF;
    IF octet_length(claim) > 64 THEN
        claim := '9' || encode(sha256(convert_to(claim, 'UTF8')), 'base64');
    END IF;
    RETURN claim;
END $$;

-- A value in which each object whose keys were written in another order has their ranks as a further
-- field. `used` counts the ranks that have been taken.
CREATE FUNCTION @.dbspec$ranked(INOUT value jsonb, ranks text[], INOUT used integer)
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$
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
        SELECT * INTO value, used FROM @.dbspec$ranked(parts[place], ranks, used);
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
END $$;

-- The document with these fields ranked, since objects with their keys in another order are no duplicates.
CREATE FUNCTION @.dbspec$with_ranks(doc jsonb, layout jsonb, VARIADIC fields text[]) RETURNS jsonb
LANGUAGE plpgsql IMMUTABLE PARALLEL SAFE
AS $$
DECLARE
    field text;
BEGIN
    FOREACH field IN ARRAY fields LOOP
        CONTINUE WHEN (doc ? field AND layout ? field) IS NOT TRUE;
        doc := doc || jsonb_build_object(field, (
            SELECT value FROM @.dbspec$ranked(doc -> field, string_to_array(ltrim(layout ->> field, '+- '), ' '), 0)));
        layout := layout - field;
    END LOOP;
    RETURN doc;
END $$;

-- Deletes up to `most` of a history's oldest changes, but none of the last 100,000 or of the last ten
-- minutes. A row without an id marks how far that went.
CREATE FUNCTION @.dbspec$trim(history regclass, most bigint) RETURNS void LANGUAGE plpgsql
AS $$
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
END $$;

-- The `field_order` of a document that has become `after`. New fields go last, in the order of `names`.
CREATE FUNCTION @.dbspec$reorder(before jsonb, ranks text, after jsonb, names text[]) RETURNS text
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
