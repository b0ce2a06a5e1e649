-- For the log's rare actions, actors and times. The first is on an expression, so that only a query which spells it can
-- use it.
CREATE INDEX audit_events_by_action ON audit_events ((action || ''));
CREATE INDEX audit_events_by_actor ON audit_events (actor_id);
CREATE INDEX audit_events_by_time ON audit_events (at);

-- The keys and addresses that are not all ASCII, which a search by relevance folds itself.
CREATE INDEX orgs_with_accented_keys ON orgs (key) WHERE length(key) <> octet_length(key);
CREATE INDEX principals_with_accented_keys ON principals (email) WHERE length(email) <> octet_length(email);

-- As before, with a trigram index of people.
CREATE OR REPLACE FUNCTION orgtree_use_extensions() RETURNS void LANGUAGE plpgsql SET search_path FROM CURRENT AS $$
BEGIN
    BEGIN
        CREATE EXTENSION IF NOT EXISTS pg_trgm;
        CREATE INDEX IF NOT EXISTS org_names ON orgs USING gin (name_key gin_trgm_ops)
            WITH (gin_pending_list_limit = 256);
        CREATE INDEX IF NOT EXISTS resource_names ON resources USING gin (name_key gin_trgm_ops)
            WITH (gin_pending_list_limit = 256);
        CREATE INDEX IF NOT EXISTS principal_names ON principals
            USING gin ((name_key || ' ' || coalesce(email, '')) gin_trgm_ops) WITH (gin_pending_list_limit = 256);
    EXCEPTION WHEN OTHERS THEN
        RAISE WARNING 'Without pg_trgm, searching for a name reads every name: %', SQLERRM;
    END;
    BEGIN
        CREATE EXTENSION IF NOT EXISTS ltree;
        -- Other people's queries depend on this view, so its columns never change. The join makes it read-only.
        CREATE OR REPLACE VIEW orgtree_orgs AS
            SELECT o.id, parent.id AS parent_id, o.key, o.name, text2ltree(rtrim(o.path, '.')) AS path
            FROM orgs o LEFT JOIN orgs parent ON parent.no = o.parent_no
            WHERE o.deleted_with IS NULL;
    EXCEPTION WHEN OTHERS THEN
        RAISE WARNING 'Without ltree, there is no view orgtree_orgs: %', SQLERRM;
    END;
END $$;
SELECT orgtree_use_extensions();
