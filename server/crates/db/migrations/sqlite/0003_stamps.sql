-- A restore can set a count back, and it then reaches an old number with other data. So each change writes a random
-- number instead, which names one state of the data in any history.
UPDATE revisions SET count = random();
DROP TRIGGER principals_insert;
CREATE TRIGGER principals_insert AFTER INSERT ON principals BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER principals_update;
CREATE TRIGGER principals_update AFTER UPDATE ON principals BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER principals_delete;
CREATE TRIGGER principals_delete AFTER DELETE ON principals BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER group_members_insert;
CREATE TRIGGER group_members_insert AFTER INSERT ON group_members BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER group_members_update;
CREATE TRIGGER group_members_update AFTER UPDATE ON group_members BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER group_members_delete;
CREATE TRIGGER group_members_delete AFTER DELETE ON group_members BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER grants_insert;
CREATE TRIGGER grants_insert AFTER INSERT ON grants BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER grants_update;
CREATE TRIGGER grants_update AFTER UPDATE ON grants BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER grants_delete;
CREATE TRIGGER grants_delete AFTER DELETE ON grants BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER roles_update;
CREATE TRIGGER roles_update AFTER UPDATE ON roles BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER roles_delete;
CREATE TRIGGER roles_delete AFTER DELETE ON roles BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER policies_insert;
CREATE TRIGGER policies_insert AFTER INSERT ON policies BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER policies_update;
CREATE TRIGGER policies_update AFTER UPDATE ON policies BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER policies_delete;
CREATE TRIGGER policies_delete AFTER DELETE ON policies BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER credentials_update;
CREATE TRIGGER credentials_update AFTER UPDATE ON credentials BEGIN UPDATE revisions SET count = random(); END;
DROP TRIGGER credentials_delete;
CREATE TRIGGER credentials_delete AFTER DELETE ON credentials BEGIN UPDATE revisions SET count = random(); END;

-- A new credential can be lost too.
CREATE TRIGGER credentials_insert AFTER INSERT ON credentials BEGIN UPDATE revisions SET count = random(); END;
