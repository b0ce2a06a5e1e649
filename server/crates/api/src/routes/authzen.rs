//! The OpenID AuthZEN Authorization API 1.0. Unlike the rest of the API, it ignores unknown fields and answers every
//! unreadable request with 400.

use axum::extract::{Request, State};
use orgtree_core::{
    limits::BATCH_ITEMS,
    problem::{Code, Problem},
    wire::authzen::*,
};
use orgtree_service::{Described, Question, Service};
use serde_json::Value;

use super::prelude::*;
use crate::{Result, credentials::Credential, extract::json_object, search_pages::SearchPage};

pub fn section() -> Section {
    handlers!("AuthZEN":
        evaluate: Decide in Decision,
        evaluate_batch: Decide in Decision,
        search_subjects: Decide in Api,
        search_resources: Decide in Api,
        search_actions: Decide in Api,
        configuration: Nothing in Api,
    )
}

fn bad(field: &str, fault: &str) -> Problem {
    Problem::new(Code::Malformed, format!("{field} {fault}."))
}

async fn body(request: Request) -> Result<Value> {
    let wrong_type = |problem: Problem| {
        if problem.code == Code::UnsupportedMediaType {
            Problem::new(Code::Malformed, &problem.detail)
        } else {
            problem
        }
    };
    json_object(request).await.map_err(wrong_type)
}

/// A field that is an object, if it is there.
fn object<'a>(within: &'a Value, field: &str) -> Result<Option<&'a Value>> {
    match within.get(field) {
        None | Some(Value::Null) => Ok(None),
        Some(found) => found.is_object().then_some(Some(found)).ok_or_else(|| bad(field, "must be an object")),
    }
}

/// A request, or an item of a batch with the request behind it for defaults.
#[derive(Clone, Copy)]
struct Asked<'a>(&'a Value, &'a Value);

impl<'a> Asked<'a> {
    fn new(request: &'a Value) -> Result<Self> {
        object(request, "context")?;
        for part in ["subject", "action", "resource"] {
            object(request, part)?.map(|part| object(part, "properties")).transpose()?;
        }
        Ok(Self(request, &Value::Null))
    }

    /// An item's part replaces the default whole.
    fn part(self, part: &str) -> Option<&'a Value> {
        [self.0, self.1].into_iter().find_map(|source| source.get(part).filter(|part| !part.is_null()))
    }

    fn text(self, part: &str, field: &str) -> Result<&'a str> {
        match self.part(part).and_then(|part| part.get(field)) {
            Some(Value::String(text)) => Ok(text),
            Some(_) => Err(bad(&format!("{part}.{field}"), "must be a string")),
            None => Err(bad(&format!("{part}.{field}"), "is required")),
        }
    }

    fn entity(self, part: &str) -> Result<(&'a str, &'a str)> {
        Ok((self.text(part, "type")?, self.text(part, "id")?))
    }

    fn resource(self) -> Result<Described<'a>> {
        let (kind, id) = self.entity("resource")?;
        let owner = match self.part("resource").and_then(|resource| resource.get("properties")?.get(OWNER_PROPERTY)) {
            None | Some(Value::Null) => None,
            Some(Value::String(owner)) => Some(owner.as_str()),
            Some(_) => return Err(bad(&format!("The property {OWNER_PROPERTY}"), "must be a string")),
        };
        Ok(Described { kind, id, owner })
    }

    fn action(self) -> Result<&'a str> {
        self.text("action", "name")
    }

    fn question(self) -> Result<Question> {
        Ok(Question::new(self.entity("subject")?, self.action()?, self.resource()?))
    }

    /// `search` tells the three searches apart.
    fn page(self, org: OrgId, search: &str) -> Result<SearchPage> {
        let page = object(self.0, "page")?.unwrap_or(&Value::Null);
        let given = |field: &str| page.get(field).filter(|value| !value.is_null());
        let limit = given("limit")
            .map(|limit| limit.as_u64().ok_or_else(|| bad("page.limit", "must be a whole number, 0 or more")))
            .transpose()?;
        // Drafts of the standard called the token in a request `next_token`.
        let token = given("token")
            .or(given("next_token"))
            .map(|token| token.as_str().ok_or_else(|| bad("page.token", "must be a string")))
            .transpose()?;
        let entities = ["subject", "action", "resource", "context"].map(|part| self.0.get(part));
        SearchPage::new(serde_json::json!([org, search, entities]), limit, token)
    }
}

/// The credential is checked even for a request that cannot be read, so a stranger learns nothing but 401.
async fn decide_one(credential: Credential, org: OrgId, request: Result<Value>) -> Result<bool> {
    let question = request.and_then(|request| Asked::new(&request)?.question());
    let answers = credential.evaluate(org, Vec::from_iter(question.iter().cloned())).await?;
    question.map(|_| answers == [true])
}

/// Evaluate one access request
///
/// Needs `member:read` at the org, which decides for its subtree. What is unknown or lies outside it is denied. A
/// resource need not be registered: name its owner in `resource.properties["orgtree.owner"]`.
#[utoipa::path(post, path = "/orgs/{id}/access/v1/evaluation", request_body = Evaluation, responses((status = 200, body = AccessDecision)))]
async fn evaluate(credential: Credential, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    json(AccessDecision { decision: decide_one(credential, org, body(request).await).await?, context: None })
}

/// Each item's question, or why it cannot be read, and the semantic.
fn batch(request: &Value) -> Result<(Vec<Result<Question>>, Semantic)> {
    Asked::new(request)?;
    let semantic = object(request, "options")?
        .and_then(|options| options.get("evaluations_semantic"))
        .cloned()
        .unwrap_or_default();
    let semantic: Option<Semantic> = serde_json::from_value(semantic).map_err(|_| {
        bad("options.evaluations_semantic", "must be execute_all, deny_on_first_deny or permit_on_first_permit")
    })?;
    let items = match request.get("evaluations") {
        None | Some(Value::Null) => &Vec::new(),
        Some(Value::Array(items)) if items.len() <= BATCH_ITEMS => items,
        Some(_) => return Err(bad("evaluations", &format!("must be an array of at most {BATCH_ITEMS} items"))),
    };
    let question = |item: &Value| match item.is_object() {
        true => Asked::new(item).and_then(|_| Asked(item, request).question()),
        false => Err(bad("The item", "must be an object")),
    };
    Ok((items.iter().map(question).collect(), semantic.unwrap_or_default()))
}

/// Evaluate up to 1,000 access requests
///
/// All are decided at one instant. An item that cannot be read is denied, and the rest are not affected.
#[utoipa::path(post, path = "/orgs/{id}/access/v1/evaluations", request_body = Evaluations, responses((status = 200, body = AccessDecisions)))]
async fn evaluate_batch(credential: Credential, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    let request = body(request).await;
    let (items, semantic) = match request.as_ref().map_err(Clone::clone).and_then(batch) {
        Ok((items, semantic)) if !items.is_empty() => (items, semantic),
        other => {
            return json(AccessDecisions {
                decision: Some(decide_one(credential, org, other.and(request)).await?),
                evaluations: None,
            });
        }
    };
    let mut faults = Vec::with_capacity(items.len());
    let questions = items.into_iter().filter_map(|item| {
        faults.push(item.as_ref().err().cloned());
        item.ok()
    });
    let mut answers = credential.evaluate(org, questions.collect()).await?.into_iter();
    let mut evaluations = Vec::with_capacity(faults.len());
    for fault in faults {
        let context = fault.map(|problem| DecisionContext {
            error: ItemError { status: problem.status, message: problem.detail.clone() },
        });
        let decision = context.is_none() && answers.next() == Some(true);
        evaluations.push(AccessDecision { decision, context });
        if semantic.stops_at(decision) {
            break;
        }
    }
    json(AccessDecisions { evaluations: Some(evaluations), decision: None })
}

/// Find who may do something to a resource
#[utoipa::path(post, path = "/orgs/{id}/access/v1/search/subject", request_body = AccessSearch, responses((status = 200, body = Entities)))]
async fn search_subjects(Caller(actor): Caller, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    let request = body(request).await?;
    let asked = Asked::new(&request)?;
    let wanted = asked.page(org, "subject")?;
    let found = actor
        .search_subjects(org, asked.text("subject", "type")?, asked.action()?, asked.resource()?, wanted.paging())
        .await?;
    let (results, page) = wanted.answer(found);
    json(Entities { page, results })
}

/// Find the resources of one type to which someone may do something
///
/// Only those in the org's subtree that the caller can read too.
#[utoipa::path(post, path = "/orgs/{id}/access/v1/search/resource", request_body = AccessSearch, responses((status = 200, body = Entities)))]
async fn search_resources(Caller(actor): Caller, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    let request = body(request).await?;
    let asked = Asked::new(&request)?;
    let wanted = asked.page(org, "resource")?;
    let found = actor
        .search_resources(
            org,
            asked.entity("subject")?,
            asked.action()?,
            asked.text("resource", "type")?,
            wanted.paging(),
        )
        .await?;
    let (results, page) = wanted.answer(found);
    json(Entities { page, results })
}

/// Find what someone may do to a resource
#[utoipa::path(post, path = "/orgs/{id}/access/v1/search/action", request_body = AccessSearch, responses((status = 200, body = Actions)))]
async fn search_actions(Caller(actor): Caller, Ids(org): Ids<OrgId>, request: Request) -> Reply {
    let request = body(request).await?;
    let asked = Asked::new(&request)?;
    let wanted = asked.page(org, "action")?;
    let found = actor.search_actions(org, asked.entity("subject")?, asked.resource()?, wanted.paging()).await?;
    let (results, page) = wanted.answer(found);
    json(Actions { page, results })
}

/// Read a decision point's metadata
///
/// Also at the standard address, `/.well-known/authzen-configuration/api/v1/orgs/{id}`. It is public, and so does not
/// tell whether the org exists.
#[utoipa::path(get, path = "/orgs/{id}/.well-known/authzen-configuration", responses((status = 200, body = Object)), security(()))]
pub async fn configuration(State(service): State<Service>, Ids(org): Ids<OrgId>) -> Reply {
    let base = format!("{}{API_BASE}/orgs/{org}", service.settings.origin());
    let endpoint = |path: &str| format!("{base}/access/v1/{path}");
    json(serde_json::json!({
        "policy_decision_point": base,
        "access_evaluation_endpoint": endpoint("evaluation"),
        "access_evaluations_endpoint": endpoint("evaluations"),
        "search_subject_endpoint": endpoint("search/subject"),
        "search_resource_endpoint": endpoint("search/resource"),
        "search_action_endpoint": endpoint("search/action"),
    }))
}
