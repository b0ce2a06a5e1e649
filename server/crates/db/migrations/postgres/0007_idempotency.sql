-- The first answer to each request that came with an Idempotency-Key. It is written with the change that it tells of.
CREATE TABLE first_answers (
    principal_id UUID NOT NULL,
    key_hash TEXT COLLATE "C" NOT NULL,
    request_hash TEXT NOT NULL,
    -- JSON: the status, some headers, and the body without any secret.
    answer TEXT NOT NULL,
    expires_at BIGINT NOT NULL,
    PRIMARY KEY (principal_id, key_hash)
);
CREATE INDEX first_answers_by_expiry ON first_answers (expires_at);
