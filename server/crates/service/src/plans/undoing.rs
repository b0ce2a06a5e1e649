//! Drafting the undo of an audit event's change.

use orgtree_core::{
    ids::EventId,
    impact::Fingerprint,
    limits::{PREVIEW_ENTRIES, UNDO_EDITS},
    problem::{Code, Problem},
    text::grouped,
    wire::{Event, NewPlan, Operation},
};
use orgtree_db::Reads;
use orgtree_logging::internal;
use orgtree_store::{
    self as store, phrase,
    plans::{PlanRow, Undoing},
};

use crate::{
    Actor, PlanView, Result,
    kernel::{caller::Caller, work::Work},
};

/// What an event of this kind did beside the facts that the journal keeps.
fn unjournalled(action: &str) -> Option<&'static str> {
    Some(match action {
        "invitation.accept" | "invitation.withdraw" => "Invitations that were used or withdrawn do not open again",
        "user.create" => "Accounts that it created stay",
        "group.create" | "serviceAccount.create" => "Groups and service accounts that it created stay",
        "token.revoke" => "Tokens that it revoked do not come back",
        "quota.set" => "Quotas that it set stay",
        "plan.hold" => "Plans that it held stay held",
        "group.restore" | "serviceAccount.restore" => "Groups and service accounts that it brought back stay",
        _ => return None,
    })
}

fn edits_more(event: &Event) -> bool {
    let is_journalled = |field: &String| match event.action.as_str() {
        "user.update" => field.ends_with("activated"),
        "quota.set" => true,
        _ => field != "attributes",
    };
    !event.details.changed.iter().all(is_journalled)
}

fn digest(operations: &[Operation]) -> Result<String> {
    let mut digest = Fingerprint::default();
    digest.add(serde_json::to_string(operations).map_err(internal)?);
    Ok(digest.token())
}

impl<X: Reads> Work<X> {
    /// An undo spares what had been changed again when it was drafted. It holds for as long as its author would still
    /// be given the same one.
    pub(super) async fn outdated(&mut self, plan: &PlanRow) -> Result<Option<Problem>> {
        let Some((change, then)) = plan.undoing.as_ref().and_then(|it| Some((it.0.change?, &it.0.digest))) else {
            return Ok(None);
        };
        let now = match Caller::load(&mut self.tx, plan.author, self.caller.now).await? {
            Some(author) => Some(digest(&Box::pin(self.trial_for(&author).reversal(change)).await?.0)?),
            None => None,
        };
        let detail = "Something that this undoes has changed again since it was drafted. Start the undo again.";
        Ok((now.as_ref() != Some(then)).then(|| Problem::new(Code::UndoOutdated, detail)))
    }
}

impl Actor {
    pub async fn undo(&self, id: EventId) -> Result<PlanView> {
        let mut work = self.read().await?;
        let (event, org) = work.event_in_any_log(id).await?;
        let change_id = event.change_id.ok_or_else(|| {
            Problem::new(Code::BeforeHistory, "That happened before history began, so what it changed is not known.")
        })?;
        let change = store::undoing::change(&mut work.tx, change_id).await?;
        let mut undoing = Undoing {
            event_id: id,
            change: None,
            digest: String::new(),
            irreversible: Vec::new(),
            more_irreversible: 0,
        };
        let mut operations = Vec::new();
        match change {
            Some((_, edits)) if edits > UNDO_EDITS => {
                let detail =
                    format!("That changed more than {} things, which is too many to undo.", grouped(UNDO_EDITS));
                return Err(Problem::new(Code::TooLarge, detail));
            }
            Some((number, _)) => {
                (operations, undoing.irreversible) = Box::pin(work.trial().reversal(number)).await?;
                undoing.change = Some(number);
                undoing.digest = digest(&operations)?;
                let actions = store::undoing::actions(&mut work.tx, change_id, event.at).await?;
                let mut others = Vec::from_iter(actions.iter().filter_map(|action| unjournalled(action)));
                others.dedup();
                others.extend(edits_more(&event).then_some("Its edits of attributes or of an account's details stay"));
                undoing.irreversible.extend(others.into_iter().map(|sentence| phrase![sentence]));
            }
            None => {
                let stays = unjournalled(&event.action).unwrap_or("What it changed stays");
                undoing.irreversible.push(phrase![stays, ", since only orgs, resources and access can be put back"]);
            }
        }
        drop(work);
        undoing.more_irreversible = undoing.irreversible.len().saturating_sub(PREVIEW_ENTRIES) as u64;
        undoing.irreversible.truncate(PREVIEW_ENTRIES);
        // It names nothing, since it becomes the reason in every log that the undo is in.
        let name = format!("Undo the change of {}", event.at.readable()).parse().map_err(internal)?;
        self.save_draft(org, NewPlan { name, operations, reviewers: Vec::new() }, Some(undoing)).await
    }
}
