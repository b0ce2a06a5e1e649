//! Steps that go through a saved plan, and steps that are followed by their undo.

use orgtree_testkit::{picture::everyones_access, *};
use uuid::Uuid;

use super::{Earlier, Run, answers::assert_discreet};

/// The dice never roll these. The sequences create and deactivate users by an import and by the single route.
pub const IN_STORIES_ONLY: [&str; 2] = ["user.create", "user.update"];

impl Run {
    /// The boss applies some drafts as their reviewer, and their authors the rest.
    pub async fn save_and_hand_over(&mut self, id: Uuid, author: &Person, plan: &[Value]) {
        println!("{} drafts {}", self.name(id), json!(plan));
        let Some(org) = author.all("/orgs?roots=true").await.first().map(|org| org.id()) else { return };
        let earlier = self.earlier().await;
        let draft = author.drafts(&org, json!(plan), &[]).await;
        let (other, stranger) = self.someone();
        assert!(other == id || stranger.get(&draft).await.status == 404);
        assert!(other == id || !stranger.get("/plans?state=draft").await.text.contains(&draft.replace("/plans/", "")));
        let reviewers = json!({ "reviewers": [other] });
        if other != id && author.patch(&draft, reviewers).await.status == 200 {
            for path in [draft.clone(), format!("{draft}/outline")] {
                assert_discreet(&stranger.get(path).await.text, "", other, earlier.access());
            }
            assert_discreet(&stranger.does("preview", &draft).await.text, "", other, earlier.access());
        }
        let boss = self.w.boss.clone();
        let is_reviewed = id.to_string() != boss.id
            && self.rng.bool()
            && author.patch(&draft, json!({ "reviewers": [boss.id] })).await.status == 200
            && boss.get(&draft).await.status == 200;
        let (runner, person) = if is_reviewed { (boss.id.parse().unwrap(), &boss) } else { (id, author) };
        if self.apply_draft(runner, person, &draft, plan, &earlier).await && is_reviewed {
            self.outcomes.insert("applied by a reviewer".into());
        }
    }

    /// Returns whether it was applied.
    pub async fn apply_draft(
        &mut self,
        id: Uuid,
        person: &Person,
        draft: &str,
        plan: &[Value],
        earlier: &Earlier,
    ) -> bool {
        let previewed = person.post(format!("{draft}:preview?limit=100"), json!({})).await;
        assert_discreet(&previewed.text, &json!(plan).to_string(), id, earlier.access());
        self.assert_untouched(earlier, "the draft").await;
        let preview = previewed.ok();
        let applied = person.post(format!("{draft}:apply"), json!({ "previewToken": preview["token"] })).await;
        assert!(applied.status < 500, "{}", applied.text);
        assert_eq!(applied.status == 200, preview["blockers"] == json!([]), "{preview} and {}", applied.text);
        match applied.status {
            200 => self.assert_made_as_previewed(id, plan, &preview, earlier).await,
            _ => self.assert_untouched(earlier, "the refusal").await,
        }
        applied.status == 200
    }

    /// Of the change that has just been made, which found things as `first`. An undo that claims to be whole is.
    pub async fn maybe_undo(&mut self, id: Uuid, actor: &Person, plan: &[Value], first: &Earlier) {
        let is_rare =
            |it: &Value| ["group.delete", "serviceAccount.delete", "role.delete"].map(Value::from).contains(&it["op"]);
        if !self.dice(id).chance(if plan.iter().any(is_rare) { 70 } else { 30 }) {
            return;
        }
        let boss = self.w.boss.clone();
        let (id, person) = if self.rng.bool() { (boss.id.parse().unwrap(), &boss) } else { (id, actor) };
        self.undo(id, person, first).await;
    }

    pub async fn undo(&mut self, id: Uuid, person: &Person, first: &Earlier) {
        let earlier = self.earlier().await;
        let event = format!("/audit/{}", self.w.last_event().await);
        let drafted = person.does("undo", &event).await;
        println!("{} undoes it: {}", self.name(id), drafted.text);
        assert_discreet(&drafted.text, "", id, earlier.access());
        if [401, 403, 404].contains(&drafted.status) {
            return;
        }
        let draft = drafted.created();
        let (path, steps) = (format!("/plans/{}", draft.id()), draft["operations"].as_array().unwrap());
        if !self.apply_draft(id, person, &path, steps, &earlier).await {
            self.outcomes.insert("undo refused".into());
        } else if draft["irreversible"].each("").iter().all(|left| left.ends_with("do not come back.")) {
            let [then, now] = [&first.picture, &self.picture].map(|picture| everyones_access(picture.at(earlier.now)));
            assert_eq!(now, then, "after the undo");
            self.outcomes.insert("undone".into());
            // A second undo never ends as an empty draft with no reason.
            let again = self.w.boss.does("undo", &event).await.created();
            assert!(
                steps.is_empty() || again["irreversible"] != json!([]) || again["operations"] != json!([]),
                "{again} gives no reason"
            );
            self.w.boss.delete(format!("/plans/{}", again.id())).await.deleted();
        }
    }
}
