//! Seeded random sequences of changes by people with partial rights. After each step, what was previewed, done and
//! answered is compared with brute force over the tables.
//!
//! `ORGTREE_TEST_SEEDS=200..300 cargo test --test sequences` tries other seeds.
#![cfg(test)]

mod answers;
mod cast;
mod dice;
mod directories;
mod drafts;
mod filters;
mod history;
mod imports;
mod invitations;
mod laws;
mod leavers;
mod logs;
mod places;
mod rarities;
mod routes;
mod sign_ins;
mod temptations;
mod tokens;

use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Range,
};

use fastrand::Rng;
use orgtree_core::{time::Timestamp, wire::Operation};
use orgtree_testkit::{
    picture::{Access, Node, Picture},
    provider::Provider,
    *,
};
use uuid::Uuid;

use self::{
    answers::{assert_discreet, assert_previewed, named_by},
    dice::Dice,
    invitations::{Offer, Offers},
    laws::Made,
    leavers::Departure,
    routes::by_its_own_route,
};

const STEPS: usize = 100;
const SPARE_SEEDS: u64 = 16;
const REFUSALS: [&str; 11] = [
    "not_found",
    "forbidden",
    "escalation",
    "cycle",
    "depth_exceeded",
    "key_taken",
    "last_owner",
    "quota_exceeded",
    "type_not_allowed",
    "stranded_grant",
    "in_use",
];
/// What the other ways of changing access come to.
const OTHER_OUTCOMES: [&str; 21] = [
    "applied by a reviewer",
    "undone",
    "undo refused",
    "orgs imported",
    "orgs removed by an import",
    "members imported",
    "members removed by an import",
    "user created by an import",
    "invitation accepted",
    "signed up by invitation",
    "invitation lapsed",
    "group joined by sign-in",
    "group left by sign-in",
    "group left by unlinking",
    "import_problems",
    "plan refused for a leaver",
    "leaver left out of an undo",
    "invitation refused to a leaver",
    "removed despite a deny",
    "refused for lasting longer",
    "token cut short",
];

struct Run {
    w: World,
    /// The boss at a node that is asked as often as the first, and at one that is asked after many changes.
    second_node: Person,
    paused_node: Person,
    rng: Rng,
    /// For what only asks, so that asking more leads to no other sequence.
    asking: Rng,
    picture: Picture,
    offers: Offers,
    /// The invitations that have not been tried yet, and some that have, each with its secret.
    links: Vec<(Uuid, String)>,
    provider: Provider,
    directory: directories::Kept,
    actors: Vec<Person>,
    names: BTreeMap<Uuid, String>,
    ina: String,
    quotas: BTreeMap<i64, [usize; 2]>,
    departures: Vec<Departure>,
    token_count: i64,
    has_been_under: BTreeSet<(Node, i64)>,
    /// Each picture, with the number of the journal's last change at the time.
    history: Vec<(i64, Picture)>,
    records: history::Records,
    /// The operations that have been made, and the codes of the refusals.
    outcomes: BTreeSet<String>,
}

/// The tables as a step found them.
struct Earlier {
    picture: Picture,
    offers: Offers,
    writes: Vec<(i64,)>,
    /// What a change can write besides, other than the log.
    records: (BTreeMap<i64, [usize; 2]>, Vec<Departure>, i64),
    last_event: i64,
    now: Timestamp,
}

impl Earlier {
    fn access(&self) -> Access<'_> {
        self.picture.at(self.now)
    }
}

impl Run {
    fn access(&self) -> Access<'_> {
        self.picture.at(self.w.clock.now())
    }

    fn dice(&mut self, actor: Uuid) -> Dice<'_> {
        let (access, boss) = (self.picture.at(self.w.clock.now()), self.w.boss.id.parse().unwrap());
        Dice { rng: &mut self.rng, access, actor, names: &self.names, boss }
    }

    /// A user or service account who can sign in.
    fn someone(&mut self) -> (Uuid, Person) {
        let actors = self.actors.iter().map(|actor| (actor.id.parse().unwrap(), actor.clone()));
        let actors = actors.filter(|(id, _)| self.picture.is_present(*id));
        // Service accounts often hold nothing.
        let turns = |id: Uuid| if self.picture.principals[&id].kind == "user" { 3 } else { 1 };
        self.rng.choice(Vec::from_iter(actors.flat_map(|actor| vec![actor.clone(); turns(actor.0)]))).unwrap()
    }

    /// Someone, or in so many cases of a hundred the boss.
    fn actor(&mut self, boss_percent: u32) -> (Uuid, Person) {
        let is_boss = self.rng.u32(..100) < boss_percent;
        if is_boss { (self.w.boss.id.parse().unwrap(), self.w.boss.clone()) } else { self.someone() }
    }

    fn name(&self, id: Uuid) -> &str {
        self.names.get(&id).map_or("Boss", |name| name)
    }

    fn address(&self, user: Uuid) -> String {
        format!("{}@example.com", self.name(user).to_lowercase())
    }

    /// Reads the tables again.
    async fn look(&mut self) {
        self.picture = Picture::take(&self.w.database).await;
        self.offers = Offer::all(&self.w.database).await;
        self.departures = Departure::all(&self.w.database).await;
        self.token_count = self.w.database.count("credentials WHERE kind = 'token'").await;
        let mut tables = self.w.database.reader().await;
        let quotas =
            tables.rows::<(i64, i64, i64)>("SELECT no, max_orgs, max_resources FROM orgs WHERE max_orgs > 0").await;
        self.quotas =
            quotas.into_iter().map(|(no, orgs, resources)| (no, [orgs as usize, resources as usize])).collect();
        self.names.extend(tables.rows::<(Uuid, String)>("SELECT id, name FROM principals WHERE kind <> 'user'").await);
        for node in self.picture.nodes() {
            let orgs = self.picture.line(node).into_iter();
            self.has_been_under
                .extend(orgs.filter_map(|it| if let Node::Org(org) = it { Some((node, org)) } else { None }));
        }
        self.history.push((self.w.database.last_change().await, self.picture.clone()));
        self.record();
    }

    async fn earlier(&self) -> Earlier {
        let writes = self.w.database.writes().await;
        let (picture, offers, now) = (self.picture.clone(), self.offers.clone(), self.w.clock.now());
        let records = (self.quotas.clone(), self.departures.clone(), self.token_count);
        Earlier { picture, offers, writes, records, last_event: self.last_event_number().await, now }
    }

    async fn assert_untouched(&self, earlier: &Earlier, by: &str) {
        assert_eq!(self.w.database.writes().await, earlier.writes, "{by} wrote something");
        assert_eq!(Picture::take(&self.w.database).await, earlier.picture, "after {by}");
        assert_eq!(Offer::all(&self.w.database).await, earlier.offers, "after {by}");
    }

    /// What holds after any change that was made on someone's authority. Returns whether it changed anything.
    async fn assert_well_made(&mut self, earlier: &Earlier, actor: Uuid, affected: Vec<Uuid>) -> bool {
        let (before, after) = (earlier.access(), self.picture.at(earlier.now));
        let offers = [&earlier.offers, &self.offers];
        let removed = self.departures.iter().filter(|it| !earlier.records.1.contains(it));
        let removed = &Vec::from_iter(removed.map(|it| it.person));
        Made { actor, before, after, offers, quotas: &self.quotas, removed }.assert_lawful();
        self.assert_logged(earlier).await;
        let records = (self.quotas.clone(), self.departures.clone(), self.token_count);
        if earlier.picture == self.picture && earlier.offers == self.offers && earlier.records == records {
            assert_eq!(self.w.database.writes().await, earlier.writes, "nothing changed, but something was written");
            return false;
        }
        self.assert_answers_agree(affected).await;
        true
    }

    async fn step(&mut self) {
        match self.rng.u32(..100) {
            0..6 => self.import_orgs().await,
            6..11 => self.import_members().await,
            11..17 => self.invite().await,
            17..22 => self.accept().await,
            22..26 => self.sign_in_or_unlink().await,
            26..30 => self.prepare_remove_and_try().await,
            30..34 => self.make_and_revoke_a_token().await,
            _ => self.plan().await,
        }
    }

    async fn plan(&mut self) {
        let temptation = if self.rng.u32(..5) == 0 { self.temptation() } else { None };
        let ((id, actor), plan) = temptation.unwrap_or_else(|| {
            let actor = self.actor(8);
            let plan = self.dice(actor.0).plan();
            (actor, plan)
        });
        let earlier = self.earlier().await;
        let changes = self.history.len();
        match self.rng.u32(..8) {
            0 => self.save_and_hand_over(id, &actor, &plan).await,
            _ => self.preview_and_apply(id, &actor, &plan, &earlier).await,
        }
        if self.history.len() > changes && self.picture != earlier.picture {
            self.maybe_undo(id, &actor, &plan, &earlier).await;
        }
    }

    async fn preview_and_apply(&mut self, id: Uuid, actor: &Person, plan: &[Value], earlier: &Earlier) {
        println!("{}: {}", self.name(id), json!(plan));
        let (before, sent) = (earlier.access(), json!(plan).to_string());

        let previewed = actor.post("/plans:preview?limit=100", json!({ "operations": plan })).await;
        assert!(previewed.status < 500, "{}", previewed.text);
        assert_discreet(&previewed.text, &sent, id, before);
        assert_eq!(self.w.database.writes().await, earlier.writes, "the preview wrote something");
        let preview = previewed.json();
        let obstacle = if previewed.status == 200 { &preview["blockers"][0] } else { &preview };

        self.assert_no_deny_stops_a_removal(id, plan, obstacle, before);
        if obstacle["detail"].as_str().is_some_and(|detail| detail.contains("last longer")) {
            self.outcomes.insert("refused for lasting longer".into());
        }
        if preview["changes"].as_array().is_some_and(|changes| !changes.is_empty()) {
            places::assert_section_pages(actor, plan, &preview, self.history.len() % 3).await;
        }
        let is_single = plan.len() == 1 && self.rng.bool();
        let token = Some(&preview["token"]).filter(|_| self.rng.bool());
        let applied = match is_single {
            true => by_its_own_route(actor, &plan[0], before.picture).await,
            false => actor.post("/plans:apply", json!({ "operations": plan, "previewToken": token })).await,
        };
        let answer = applied.json();
        if !obstacle.is_null() {
            // A single route has an org or a resource in its path, which the actor may be unable to see.
            let is_alike = answer["code"] == obstacle["code"] || (is_single && applied.status == 404);
            assert!(is_alike, "previewed as {obstacle}, but answered with {answer}");
            assert!(is_single || answer["operation"] == obstacle["operation"], "{obstacle} and {answer}");
            assert!(obstacle["operation"].as_u64().unwrap() < plan.len() as u64);
            assert_discreet(&applied.text, &sent, id, before);
            self.assert_untouched(earlier, "the refusal").await;
            self.outcomes.insert(obstacle.text("code"));
            return;
        }
        if is_single && applied.status == 404 && !self.sees_the_path_of(id, &plan[0]) {
            return;
        }
        assert!(applied.status < 300, "previewed with no blocker, but answered with {answer}");

        self.assert_made_as_previewed(id, plan, &preview, earlier).await;
    }

    async fn assert_made_as_previewed(&mut self, id: Uuid, plan: &[Value], preview: &Value, earlier: &Earlier) {
        let before = earlier.access();
        self.look().await;
        // A service account that is brought back has no token.
        let is_back = |actor: &Person| {
            plan.iter().any(|it| it["op"] == "serviceAccount.restore" && it["serviceAccountId"] == actor.id)
        };
        self.actors.retain(|actor| !is_back(actor));
        for Departure { person, org, .. } in self.departures.iter().filter(|it| !earlier.records.1.contains(it)) {
            let home = |group: Uuid| self.picture.principals.get(&group).and_then(|it| it.home);
            self.directory
                .forget(*person, |group| home(group).is_some_and(|home| self.picture.is_under(Node::Org(home), *org)));
        }
        self.note_what_may_have_passed_through(plan, before.picture);
        assert_previewed(preview, plan, id, before, self.picture.at(before.now));

        if self.assert_well_made(earlier, id, named_by(preview)).await {
            self.record_step(preview).await;
            self.outcomes.extend(plan.iter().map(|operation| operation.text("op")));
        }
    }

    /// A role or a policy can be managed from an org that is hidden from its manager, but not by that org's path.
    fn sees_the_path_of(&self, actor: Uuid, operation: &Value) -> bool {
        let role = operation["roleId"].as_str().map(|id| self.picture.roles[id].home);
        let policy = operation["policyId"].as_str().map(|id| self.picture.policies[&id.parse().unwrap()].org);
        role.or(policy).is_none_or(|org| self.access().sees(actor, Node::Org(org)))
    }

    /// Between the operations of one plan, anything that it names may be under any org that it names.
    fn note_what_may_have_passed_through(&mut self, plan: &[Value], before: &Picture) {
        let sent = json!(plan).to_string();
        for picture in [before, &self.picture].into_iter().filter(|_| plan.len() > 1) {
            let is_named = |node: &Node| sent.contains(&picture.id(*node).to_string()) || !before.has(*node);
            let moved =
                Vec::from_iter(picture.nodes().into_iter().filter(|node| picture.line(*node).iter().any(is_named)));
            for above in picture.nodes().into_iter().filter(is_named).flat_map(|node| picture.line(node)) {
                if let Node::Org(org) = above {
                    self.has_been_under.extend(moved.iter().map(|node| (*node, org)));
                }
            }
        }
    }

    /// Taking the journal's changes back, one by one, gives each earlier picture.
    async fn assert_journal_is_whole(mut self) {
        let (mut number, mut picture) = self.history.pop().unwrap();
        for (earlier, expected) in self.history.into_iter().rev() {
            picture.rewind(&self.w.database, number, earlier).await;
            // A new principal holds nothing, so its creation is not a change to access.
            picture.principals.retain(|id, _| expected.principals.contains_key(id));
            assert_eq!(picture, expected, "at change {earlier}");
            number = earlier;
        }
    }
}

/// Goes on past its usual seeds until each operation has been made, and each law has refused something.
async fn sequences(engine: Engine, usual: Range<u64>) {
    let asked = std::env::var("ORGTREE_TEST_SEEDS").ok();
    let asked = asked.as_deref().and_then(|seeds| seeds.split_once(".."));
    let seeds = asked.map_or(usual, |(first, end)| first.parse().unwrap()..end.parse().unwrap());
    let mut missed = BTreeSet::from_iter(
        Operation::NAMES
            .iter()
            .chain(&REFUSALS)
            .chain(&OTHER_OUTCOMES)
            .chain(&filters::OUTCOMES)
            .chain(&directories::OUTCOMES),
    );
    let rare = rarities::play(engine).await;
    missed.retain(|outcome| !drafts::IN_STORIES_ONLY.contains(outcome) && !rare.contains(**outcome));
    for seed in seeds.start..seeds.end + SPARE_SEEDS {
        if seed >= seeds.end && (missed.is_empty() || asked.is_some()) {
            return;
        }
        println!("seed {seed}, with {missed:?} still to come");
        let mut run = Run::begin(engine, seed).await;
        for _ in 0..STEPS {
            if run.rng.u32(..8) == 0 {
                run.life_goes_on().await;
            }
            if run.rng.u32(..4) == 0 {
                run.directory_syncs().await;
            }
            run.step().await;
            run.assert_a_filter_agrees().await;
        }
        missed.retain(|outcome| !run.outcomes.contains(**outcome));
        run.assert_history_is_told().await;
        run.assert_journal_is_whole().await;
    }
    assert!(missed.is_empty(), "no sequence came to {missed:?}");
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn sqlite() {
    sequences(Engine::Sqlite, 0..8).await;
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn postgres() {
    sequences(Engine::Postgres, 100..108).await;
}
