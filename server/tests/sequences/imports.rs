//! Files of orgs and of members: what a subtree holds, with some rows left out, changed or added.

use std::collections::BTreeSet;

use orgtree_testkit::{
    picture::{Grant, Node, Picture},
    *,
};
use uuid::Uuid;

use super::{
    Earlier, Run,
    answers::{assert_discreet, assert_previewed, named_by},
};

/// A file, and who imports it where.
struct Upload {
    actor: (Uuid, Person),
    top: i64,
    kind: &'static str,
    /// Each is named in the query, so that no question is asked.
    columns: &'static [&'static str],
    rows: Vec<Vec<String>>,
    removes: bool,
    /// The name of a user who is in the file and has no account.
    newcomer: Option<String>,
}

impl Upload {
    fn query(&self, repairs: bool) -> String {
        let columns = String::from_iter(self.columns.iter().map(|column| format!("&{column}={column}")));
        let missing = if self.removes { "&missing=remove" } else { "" };
        format!("kind={}{columns}{missing}{}", self.kind, if repairs { "&onProblem=repair" } else { "" })
    }

    fn file(&self) -> String {
        let lines = [self.columns.join(",")].into_iter().chain(self.rows.iter().map(|row| row.join(",")));
        lines.map(|line| line + "\n").collect()
    }
}

/// The live orgs at and below one.
fn subtree(picture: &Picture, top: i64) -> Vec<i64> {
    let is_inside = |org: &i64| picture.is_live(Node::Org(*org)) && picture.is_under(Node::Org(*org), top);
    picture.orgs.keys().copied().filter(is_inside).collect()
}

impl Run {
    pub async fn import_orgs(&mut self) {
        let actor = self.actor(8);
        let mut dice = self.dice(actor.0);
        let Some(node) = dice.node(true, "org:create") else { return };
        let picture = dice.access.picture;
        // There is more to move higher up.
        let above = picture.above(node).filter(|above| dice.access.allowed(actor.0, *above).contains("org:create"));
        let Node::Org(top) = above.unwrap_or(node) else { return };
        let (orgs, mut rows) = (subtree(picture, top), Vec::new());
        let mut keys = Vec::from_iter(orgs.iter().map(|org| picture.orgs[org].id.to_string()));
        for _ in 0..dice.rng.usize(..3) {
            let key = dice.key().unwrap_or_else(|| dice.name("k"));
            rows.push(vec![key.clone(), dice.name("O"), dice.rng.choice(&keys).cloned().unwrap_or_default()]);
            keys.push(key);
        }
        for org in orgs.iter().filter(|org| **org != top).map(|org| &picture.orgs[org]) {
            let name = if dice.chance(10) { dice.name("O") } else { org.name.clone() };
            let parent = match dice.chance(20) {
                true => dice.rng.choice(&keys).unwrap().clone(),
                false => picture.orgs[&org.parent.unwrap()].id.to_string(),
            };
            rows.extend(dice.chance(80).then(|| vec![org.id.to_string(), name, parent]));
        }
        dice.rng.shuffle(&mut rows);
        let removes = dice.chance(40);
        let upload =
            Upload { actor, top, kind: "orgs", columns: &["key", "name", "parent"], rows, removes, newcomer: None };
        if let Some(earlier) = self.import(&upload).await {
            self.assert_orgs_are_as_listed(&upload, &earlier.picture);
        }
    }

    fn assert_orgs_are_as_listed(&self, upload: &Upload, before: &Picture) {
        let (after, orgs) = (&self.picture, subtree(&self.picture, upload.top));
        let find = |key: &str| {
            let has_key =
                |org: &i64| after.orgs[org].id.to_string() == key || after.orgs[org].key.as_deref() == Some(key);
            orgs.iter().copied().find(has_key).unwrap_or_else(|| panic!("no org has the key {key}"))
        };
        let mut needed = BTreeSet::from([Node::Org(upload.top)]);
        for row in &upload.rows {
            let org = find(&row[0]);
            assert_eq!(after.orgs[&org].name, row[1]);
            assert!(org == upload.top || after.orgs[&org].parent == Some(find(&row[2])), "{row:?}");
            needed.extend(after.line(Node::Org(org)));
        }
        for org in subtree(before, upload.top).into_iter().map(Node::Org) {
            assert_eq!(after.is_live(org), needed.contains(&org) || !upload.removes, "{}", before.name(org));
        }
    }

    fn row(&self, grant: &Grant) -> Vec<String> {
        let expires = grant.expires_at.map(|end| end.to_string()).unwrap_or_default();
        vec![self.address(grant.holder), grant.role.clone(), self.picture.orgs[&grant.org].id.to_string(), expires]
    }

    /// The direct grants of users in a subtree.
    fn listed_grants(&self, picture: &Picture, top: i64) -> Vec<Grant> {
        let orgs = subtree(picture, top);
        let is_listed = |grant: &&Grant| orgs.contains(&grant.org) && picture.principals[&grant.holder].kind == "user";
        let mut grants = Vec::from_iter(picture.grants.values().filter(is_listed).cloned());
        grants.sort_by_key(|grant| (grant.org, self.name(grant.holder), picture.role_name(&grant.role)));
        grants
    }

    pub async fn import_members(&mut self) {
        let actor = self.actor(25);
        let Some(Node::Org(top)) = self.dice(actor.0).node(true, "member:manage") else { return };
        let (orgs, stored) = (subtree(&self.picture, top), self.listed_grants(&self.picture, top));
        let mut dice = self.dice(actor.0);
        let mut grants = Vec::new();
        for grant in stored.into_iter().filter(|grant| dice.access.lasts(grant.expires_at)).collect::<Vec<_>>() {
            match dice.rng.u32(..10) {
                _ if grant.holder == dice.boss => grants.push(grant),
                0..2 => {}
                2 => grants.push(Grant { expires_at: dice.expiry(), ..grant }),
                _ => grants.push(grant),
            }
        }
        for _ in 0..dice.rng.usize(1..3) {
            let (org, holder) = (dice.rng.choice(orgs.clone()).unwrap_or(top), dice.principal(&["user"]).unwrap());
            grants.push(Grant { org, holder, role: dice.role(), expires_at: dice.expiry() });
        }
        // Only an operator's import creates a user. In anybody else's, the row is a problem.
        let newcomer = dice.chance(if actor.0 == dice.boss { 70 } else { 10 }).then(|| dice.name("n"));
        let removes = dice.chance(50);
        let mut rows = Vec::from_iter(grants.iter().map(|grant| self.row(grant)));
        let org = self.picture.orgs[&top].id.to_string();
        rows.extend(
            newcomer
                .iter()
                .map(|name| vec![format!("{name}@example.com"), "editor".into(), org.clone(), String::new()]),
        );
        let upload = Upload {
            actor,
            top,
            kind: "members",
            columns: &["email", "role", "org", "expires"],
            rows,
            removes,
            newcomer,
        };
        let Some(earlier) = self.import(&upload).await else { return };

        let is_in_the_file = |row: &Vec<String>| upload.rows.iter().any(|listed| listed[..3] == row[..3]);
        let staying = self.listed_grants(&earlier.picture, top).into_iter();
        let staying = staying.filter(|grant| !removes || grant.holder == upload.actor.0).map(|grant| self.row(&grant));
        let expected = BTreeSet::from_iter(staying.filter(|row| !is_in_the_file(row)).chain(upload.rows.clone()));
        assert_eq!(
            BTreeSet::from_iter(self.listed_grants(&self.picture, top).iter().map(|grant| self.row(grant))),
            expected
        );
    }

    /// Previews and commits. Returns how things were before, if the file was imported with nothing to repair.
    async fn import(&mut self, upload: &Upload) -> Option<Earlier> {
        let Upload { actor: (id, actor), kind, .. } = upload;
        let (query, file) = (upload.query(self.rng.bool()), upload.file());
        let top = self.picture.id(Node::Org(upload.top)).to_string();
        let sent = format!("{top}:import?{query}\n{file}");
        print!("{}: {sent}", self.name(*id));
        let mut earlier = self.earlier().await;

        let previewed = actor.uploads(&top, &format!("previewImport?limit=100&{query}"), file.clone()).await;
        assert!(previewed.status < 500, "{}", previewed.text);
        assert_discreet(&previewed.text, &sent, *id, earlier.access());
        assert_eq!(self.w.database.writes().await, earlier.writes, "the preview wrote something");
        let mut preview = previewed.json();
        assert!(previewed.status != 200 || preview["impact"].is_object(), "{preview}");
        let obstacle = if previewed.status == 200 { &preview["impact"]["blockers"][0] } else { &preview };

        let token = preview["token"].as_str().filter(|_| self.rng.bool());
        let token = token.map(|token| format!("&previewToken={token}")).unwrap_or_default();
        let applied = actor.uploads(&top, &format!("import?{query}{token}"), file).await;
        let answer = applied.json();
        assert_discreet(&applied.text, &sent, *id, earlier.access());
        if !obstacle.is_null() {
            // A commit stops at a file's problems. Its preview goes on, to the laws.
            let is_alike =
                answer["code"] == obstacle["code"] || (previewed.status == 403 && answer["code"] == "import_problems");
            assert!(is_alike, "previewed as {obstacle}, but answered with {answer}");
            self.assert_untouched(&earlier, "the refusal").await;
            self.outcomes.insert(obstacle.text("code"));
            return None;
        }
        assert_eq!(applied.status, 200, "previewed with no blocker, but answered with {answer}");
        for (field, value) in answer.as_object().unwrap() {
            assert!(
                ["tree", "impact", "token"].contains(&field.as_str()) || preview[field] == *value,
                "{field} differs"
            );
        }

        self.look().await;
        if answer["usersCreated"] == 1 {
            // A preview and its commit give a new user different ids.
            let user = self.welcome(upload.newcomer.clone().unwrap(), &mut earlier.picture);
            let changes = preview["impact"]["changes"].as_array_mut().unwrap().iter_mut();
            let theirs = changes.filter(|change| change["principal"]["email"] == self.address(user));
            theirs.for_each(|change| change["principal"]["id"] = json!(user));
            self.outcomes.insert("user created by an import".into());
        }
        if *kind == "orgs" {
            let orgs =
                subtree(&earlier.picture, upload.top).into_iter().map(|org| json!(earlier.picture.orgs[&org].id));
            self.note_what_may_have_passed_through(&Vec::from_iter(orgs), &earlier.picture);
        }
        assert_previewed(&preview["impact"], &[], *id, earlier.access(), self.picture.at(earlier.now));
        if self.assert_well_made(&earlier, *id, named_by(&preview["impact"])).await {
            self.record_step(&preview["impact"]).await;
            self.outcomes.insert(format!("{kind} imported"));
            self.outcomes.extend((answer["removed"] != 0).then(|| format!("{kind} removed by an import")));
        }
        (answer["problems"] == json!([])).then_some(earlier)
    }
}
