-- A failover or a restore can set a count back, and it then reaches an old number with other data. So each change
-- writes a random number instead, and the sum names one state of the data in any history.
CREATE OR REPLACE FUNCTION raise_revision() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE revisions SET count = floor(random() * 2 ^ 52) WHERE slot = pg_backend_pid() % 32;
    RETURN NULL;
END $$;
UPDATE revisions SET count = floor(random() * 2 ^ 52);

-- A new credential can be lost too.
CREATE TRIGGER issued AFTER INSERT ON credentials EXECUTE FUNCTION raise_revision();

-- Whoever calls it may have an application's table of the same name first on their path.
ALTER FUNCTION orgtree_use_extensions() SET search_path FROM CURRENT;
