//! What people do with saved plans.

use orgtree_core::time::Timestamp;

use crate::*;

pub fn creating(parent: &str, name: &str) -> Value {
    json!({ "op": "org.create", "parentOrgId": parent, "name": name })
}

impl Person {
    /// Returns the plan's path.
    pub async fn drafts(&self, org: &str, operations: Value, reviewers: &[&Self]) -> String {
        let reviewers = Vec::from_iter(reviewers.iter().map(|reviewer| &reviewer.id));
        let body = json!({ "name": "Spring reshuffle", "operations": operations, "reviewers": reviewers });
        format!("/plans/{}", self.post(format!("/orgs/{org}/plans"), body).await.created().id())
    }

    /// `verb` is `preview`, `apply` or `cancel`.
    pub async fn does(&self, verb: &str, plan: &str) -> Reply {
        self.post(format!("{plan}:{verb}"), json!({})).await
    }

    /// With the token of a fresh preview.
    pub async fn schedules(&self, plan: &str, at: &str, if_changed: &str) -> Reply {
        let token = &self.does("preview", plan).await.ok()["token"];
        self.post(format!("{plan}:schedule"), json!({ "at": at, "previewToken": token, "ifChanged": if_changed })).await
    }

    pub async fn state_of(&self, plan: &str) -> String {
        self.get(plan).await.ok().text("state")
    }

    /// Returns the draft's path, and the draft.
    pub async fn drafts_undo(&self, event: &str) -> (String, Value) {
        let draft = self.does("undo", &format!("/audit/{event}")).await.created();
        (format!("/plans/{}", draft.id()), draft)
    }
}

/// Plans that would each leave a twin if they ran twice, due from `at` on. They are scheduled by a clock that stands
/// before that, however long this takes.
pub async fn twins_if_repeated(w: &World, count: i64, at: Timestamp) {
    w.clock.set(at.plus_minutes(-1));
    for index in 0..count {
        let operations = Value::from_iter((0..20).map(|_| creating(&w.c, "Once")));
        let plan = w.boss.drafts(&w.a, operations, &[]).await;
        w.boss.schedules(&plan, &Timestamp(at.0 + index * 20).to_string(), "hold").await.ok();
    }
}

pub async fn applied(w: &World) -> i64 {
    w.database.count("saved_plans WHERE state = 'applied'").await
}

impl World {
    pub async fn lets_pass(&self, minutes: i64) {
        self.wind(minutes);
        self.service.run_due_plans().await.unwrap();
    }
}
