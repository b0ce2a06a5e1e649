-- For the log's rare actions, actors and times. The first is on an expression, so that only a query which spells it can
-- use it.
CREATE INDEX audit_events_by_action ON audit_events ((action || ''));
CREATE INDEX audit_events_by_actor ON audit_events (actor_id);
CREATE INDEX audit_events_by_time ON audit_events (at);

-- The keys and addresses that are not all ASCII, which a search by relevance folds itself.
CREATE INDEX orgs_with_accented_keys ON orgs (key) WHERE length(key) <> length(CAST(key AS BLOB));
CREATE INDEX principals_with_accented_keys ON principals (email) WHERE length(email) <> length(CAST(email AS BLOB));

CREATE VIRTUAL TABLE principal_names USING fts5 (
    name_key, email, content = 'principals', content_rowid = 'no', columnsize = 0, tokenize = 'trigram case_sensitive 1'
);
INSERT INTO principal_names (principal_names) VALUES ('rebuild');
CREATE TRIGGER principal_names_insert AFTER INSERT ON principals BEGIN
    INSERT INTO principal_names (rowid, name_key, email) VALUES (new.no, new.name_key, new.email);
END;
CREATE TRIGGER principal_names_update AFTER UPDATE OF name_key, email ON principals
WHEN old.name_key <> new.name_key OR old.email IS NOT new.email BEGIN
    INSERT INTO principal_names (principal_names, rowid, name_key, email) VALUES ('delete', old.no, old.name_key, old.email);
    INSERT INTO principal_names (rowid, name_key, email) VALUES (new.no, new.name_key, new.email);
END;
CREATE TRIGGER principal_names_delete AFTER DELETE ON principals BEGIN
    INSERT INTO principal_names (principal_names, rowid, name_key, email) VALUES ('delete', old.no, old.name_key, old.email);
END;
