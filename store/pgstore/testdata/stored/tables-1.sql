CREATE TABLE ucpkit_versions (
    version integer PRIMARY KEY
);

CREATE TABLE ucpkit_entries (
    key        text COLLATE "C" PRIMARY KEY,
    value      bytea NOT NULL,
    expires_at timestamptz
);
CREATE INDEX ucpkit_entries_expiry ON ucpkit_entries (expires_at) WHERE expires_at IS NOT NULL;

CREATE TABLE ucpkit_jobs (
    queue  text COLLATE "C" NOT NULL,
    job    text COLLATE "C" NOT NULL,
    due_at timestamptz NOT NULL,
    PRIMARY KEY (queue, job)
);
CREATE INDEX ucpkit_jobs_due ON ucpkit_jobs (queue, due_at);

INSERT INTO ucpkit_versions VALUES (1);
