-- The first schema of a shared clinic. A released file never changes: add the next number.

CREATE SCHEMA ecgviewer;
SET LOCAL search_path = ecgviewer;

CREATE TABLE clinic (
    id uuid NOT NULL DEFAULT gen_random_uuid(),
    schema_version integer NOT NULL
);
INSERT INTO clinic (schema_version) VALUES (0);

CREATE TABLE users (
    login name PRIMARY KEY,
    name text NOT NULL,
    role text NOT NULL CHECK (role IN ('technician', 'physician'))
);

-- The session's user. An administrator who is not listed counts as a physician.
CREATE VIEW me AS
SELECT name, role FROM users WHERE login = session_user
UNION ALL
SELECT session_user::text, 'physician'
FROM pg_namespace
WHERE nspname = 'ecgviewer'
    AND pg_has_role(session_user, nspowner, 'MEMBER')
    AND NOT EXISTS (SELECT FROM users WHERE login = session_user);

-- A review that has been removed keeps its row, with no line, for the sake of its audit trail.
CREATE TABLE reviews (
    id text PRIMARY KEY CHECK (id ~ '^[0-9a-f]{32}$'),
    format integer NOT NULL,
    -- Random numbers that name its last write, and the last that was an edit.
    last_write bigint NOT NULL,
    last_edit bigint NOT NULL,
    -- Whether the clinic model learns from it, or is tested on it.
    model_role text NOT NULL DEFAULT '',
    -- Its line in the worklist as JSON, and what lines are found and ordered by.
    line text,
    samples text,
    path text,
    patient text,
    searched text,
    has_findings boolean,
    is_finished boolean,
    is_urgent boolean,
    modified timestamptz
);
CREATE INDEX ON reviews (samples);
CREATE INDEX ON reviews USING hash (path);
CREATE INDEX ON reviews USING hash (patient);

-- Every last_edit that a review has had.
CREATE TABLE edits (
    review text REFERENCES reviews,
    edit bigint,
    PRIMARY KEY (review, edit)
);

-- The rows of a review's SQLite file, but for its audit trail and its reports.
CREATE TABLE parts (
    review text REFERENCES reviews,
    name text,
    content bytea NOT NULL,
    PRIMARY KEY (review, name)
);

-- A review's analyses, which do not compress.
CREATE TABLE review_files (
    review text REFERENCES reviews,
    name text CHECK (name ~ '^[0-9a-f]{16}\.npz$'),
    content bytea NOT NULL,
    PRIMARY KEY (review, name)
);
ALTER TABLE review_files ALTER content SET STORAGE EXTERNAL;

-- A version that gave way to another, as an .ecgreview file.
CREATE TABLE kept_reviews (
    id text PRIMARY KEY,
    review text NOT NULL,
    since timestamptz NOT NULL DEFAULT now(),
    login name NOT NULL DEFAULT session_user,
    is_conflict boolean NOT NULL,
    line text NOT NULL,
    content bytea NOT NULL
);

-- The clinic's settings and models.
CREATE TABLE clinic_files (
    name text PRIMARY KEY,
    digest text NOT NULL,
    content bytea NOT NULL
);

CREATE TABLE reports (
    review text REFERENCES reviews,
    version integer,
    signer text NOT NULL,
    signed timestamptz NOT NULL,
    -- What was signed, as JSON.
    record text NOT NULL,
    full_pdf bytea NOT NULL,
    short_pdf bytea,
    login name NOT NULL,
    received timestamptz NOT NULL,
    PRIMARY KEY (review, version)
);
CREATE INDEX ON reports (signed);

CREATE TABLE audit (
    serial bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    review text NOT NULL REFERENCES reviews,
    -- A digest of it and its place in the working copy that made it, so that none arrives twice.
    origin text NOT NULL,
    action text NOT NULL,
    -- As JSON.
    entry text NOT NULL,
    login name NOT NULL,
    received timestamptz NOT NULL,
    UNIQUE (review, origin)
);

-- A report has arrived if its row names no trouble.
CREATE TABLE deliveries (
    review text,
    version integer,
    route text,
    trouble text,
    PRIMARY KEY (review, version, route)
);

-- Who is behind each advisory lock on a review.
CREATE UNLOGGED TABLE holders (
    pid integer PRIMARY KEY,
    review text NOT NULL,
    name text NOT NULL
);
CREATE VIEW held AS
SELECT review, name
FROM holders JOIN pg_locks USING (pid)
WHERE locktype = 'advisory' AND objsubid = 1 AND granted
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database());

CREATE FUNCTION stamp() RETURNS trigger LANGUAGE plpgsql SET search_path = pg_catalog AS $$
BEGIN
    NEW.login := session_user;
    NEW.received := now();
    RETURN NEW;
END $$;
CREATE TRIGGER stamp BEFORE INSERT ON reports FOR EACH ROW EXECUTE FUNCTION stamp();
CREATE TRIGGER stamp BEFORE INSERT ON audit FOR EACH ROW EXECUTE FUNCTION stamp();

CREATE FUNCTION require_physician() RETURNS trigger LANGUAGE plpgsql
SET search_path = pg_catalog AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM ecgviewer.me WHERE role = 'physician') THEN
        RAISE 'Only a physician can sign, and % is none', session_user;
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER physician BEFORE INSERT ON reports
FOR EACH ROW EXECUTE FUNCTION require_physician();
CREATE TRIGGER physician BEFORE INSERT ON audit
FOR EACH ROW WHEN (NEW.action = 'sign') EXECUTE FUNCTION require_physician();

CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE 'The table % only grows', TG_TABLE_NAME;
END $$;
CREATE TRIGGER only_grows BEFORE UPDATE OR DELETE OR TRUNCATE ON reports EXECUTE FUNCTION refuse();
CREATE TRIGGER only_grows BEFORE UPDATE OR DELETE OR TRUNCATE ON audit EXECUTE FUNCTION refuse();

-- Only a login that may use the schema gets this far, and `clinic user` grants that.
GRANT SELECT ON ALL TABLES IN SCHEMA ecgviewer TO PUBLIC;
GRANT INSERT ON edits, reports, audit TO PUBLIC;
GRANT INSERT, UPDATE ON reviews, deliveries TO PUBLIC;
GRANT INSERT, DELETE ON review_files, kept_reviews, holders TO PUBLIC;
GRANT UPDATE (is_conflict) ON kept_reviews TO PUBLIC;
GRANT INSERT, UPDATE, DELETE ON parts, clinic_files TO PUBLIC;
