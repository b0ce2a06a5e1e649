//! Someone who calls the API.

use axum::{
    Router,
    body::{Body, to_bytes},
    http::Request,
};
use serde_json::{Value, json};
use tower::ServiceExt;

use super::{Fields, Reply};

const ORIGIN: &str = "http://orgtree.test";

pub fn evaluation(who: &str, action: &str, (kind, id): (&str, &str)) -> Value {
    json!({ "subject": { "type": "user", "id": who }, "action": { "name": action }, "resource": { "type": kind, "id": id } })
}

#[derive(Clone)]
pub struct Person {
    pub id: String,
    router: Router,
    headers: Vec<(&'static str, String)>,
}

impl Person {
    pub fn nobody(router: Router) -> Self {
        Self {
            id: String::new(),
            router,
            headers: vec![("host", "orgtree.test".into()), ("content-type", "application/json".into())],
        }
    }

    /// The same person, sending this header too, or without it if the value is empty.
    pub fn with(&self, name: &'static str, value: &str) -> Self {
        let mut person = self.clone();
        person.headers.retain(|(other, _)| *other != name);
        person.headers.extend((!value.is_empty()).then(|| (name, value.into())));
        person
    }

    /// The same person, at the installation that `other` calls.
    pub fn calling(&self, other: &Self) -> Self {
        Self { router: other.router.clone(), ..self.clone() }
    }

    pub fn with_token(&self, token: &str) -> Self {
        self.with("authorization", &format!("Bearer {token}"))
    }

    /// A browser that has received this reply's cookie.
    #[track_caller]
    pub fn with_cookie(&self, reply: &Reply) -> Self {
        reply.ok();
        self.with("cookie", reply.header("set-cookie").split(';').next().unwrap()).with("origin", ORIGIN)
    }

    pub async fn identified(self) -> Self {
        Self { id: self.get("/me").await.ok().id(), ..self }
    }

    /// `url` is taken as it is; the other methods put it under the API's base.
    pub async fn raw(&self, method: &str, url: &str, body: impl Into<Body>) -> Reply {
        let request = self
            .headers
            .iter()
            .fold(Request::builder().method(method).uri(url), |request, (name, value)| request.header(*name, value));
        let (parts, body) = self.router.clone().oneshot(request.body(body.into()).unwrap()).await.unwrap().into_parts();
        let text = String::from_utf8_lossy(&to_bytes(body, usize::MAX).await.unwrap()).into_owned();
        Reply { status: parts.status.as_u16(), headers: parts.headers, text }
    }

    pub async fn send(&self, method: &str, path: impl AsRef<str>, body: Value) -> Reply {
        self.raw(
            method,
            &format!("/api/v1{}", path.as_ref()),
            if body.is_null() { String::new() } else { body.to_string() },
        )
        .await
    }

    pub async fn page(&self, url: impl AsRef<str>) -> Reply {
        self.raw("GET", url.as_ref(), ()).await
    }

    pub async fn get(&self, path: impl AsRef<str>) -> Reply {
        self.send("GET", path, Value::Null).await
    }

    pub async fn post(&self, path: impl AsRef<str>, body: Value) -> Reply {
        self.send("POST", path, body).await
    }

    pub async fn put(&self, path: impl AsRef<str>, body: Value) -> Reply {
        self.send("PUT", path, body).await
    }

    pub async fn patch(&self, path: impl AsRef<str>, body: Value) -> Reply {
        self.send("PATCH", path, body).await
    }

    pub async fn delete(&self, path: impl AsRef<str>) -> Reply {
        self.send("DELETE", path, Value::Null).await
    }

    /// Every page of a list.
    pub async fn all(&self, path: impl AsRef<str>) -> Vec<Value> {
        let (path, mut items, mut cursor) = (path.as_ref(), Vec::new(), String::new());
        loop {
            let page =
                self.get(format!("{path}{}cursor={cursor}", if path.contains('?') { '&' } else { '?' })).await.ok();
            items.extend(page["items"].as_array().unwrap().clone());
            match &page["nextCursor"] {
                Value::Null => return items,
                next => cursor = next.text(""),
            }
        }
    }

    /// One field of everything in a list.
    pub async fn each(&self, path: impl AsRef<str>, field: &str) -> Vec<String> {
        Value::from(self.all(path).await).each(field)
    }

    pub async fn names(&self, path: impl AsRef<str>) -> Vec<String> {
        self.each(path, "name").await
    }

    /// Creates something that needs only a name, and returns its id.
    pub async fn makes(&self, org: &str, collection: &str, name: &str) -> String {
        self.post(format!("/orgs/{org}/{collection}"), json!({ "name": name })).await.created().id()
    }

    pub async fn root(&self, name: &str) -> String {
        self.post("/orgs", json!({ "parentOrgId": null, "name": name })).await.created().id()
    }

    pub async fn tries_org(&self, parent: &str, name: &str) -> Reply {
        self.post("/orgs", json!({ "parentOrgId": parent, "name": name })).await
    }

    pub async fn org(&self, parent: &str, name: &str) -> String {
        self.tries_org(parent, name).await.created().id()
    }

    pub async fn tries_resource(&self, owner: &str, body: Value) -> Reply {
        self.post(format!("/orgs/{owner}/resources"), body).await
    }

    pub async fn resource(&self, owner: &str, name: &str) -> String {
        self.makes(owner, "resources", name).await
    }

    pub async fn nested(&self, owner: &str, parent: &str, name: &str) -> String {
        self.tries_resource(owner, json!({ "name": name, "parentResourceId": parent })).await.created().id()
    }

    pub async fn role(&self, org: &str, name: &str, permissions: &[&str]) -> String {
        self.post(format!("/orgs/{org}/roles"), json!({ "name": name, "permissions": permissions }))
            .await
            .created()
            .id()
    }

    pub async fn group(&self, org: &str, name: &str, members: &[&Self]) -> String {
        let group = self.makes(org, "groups", name).await;
        for member in members {
            self.adds(member, &group).await.ok();
        }
        group
    }

    pub async fn adds(&self, member: &Self, group: &str) -> Reply {
        self.put(format!("/groups/{group}/members/{}", member.id), Value::Null).await
    }

    pub async fn grants(&self, principal: &str, role: &str, org: &str) -> Reply {
        self.post(format!("/orgs/{org}/members"), json!({ "principalId": principal, "role": role })).await
    }

    pub async fn grants_until(&self, principal: &str, role: &str, org: &str, end: &str) -> Reply {
        self.post(format!("/orgs/{org}/members"), json!({ "principalId": principal, "role": role, "expiresAt": end }))
            .await
    }

    pub async fn adds_until(&self, member: &Self, group: &str, end: &str) -> Reply {
        self.put(format!("/groups/{group}/members/{}", member.id), json!({ "expiresAt": end })).await
    }

    pub async fn offboards(&self, person: &str, org: &str) -> Reply {
        self.delete(format!("/orgs/{org}/people/{person}")).await
    }

    pub async fn makes_token(&self, holder: &str, name: &str) -> Reply {
        self.post(format!("/users/{holder}/tokens"), json!({ "name": name })).await
    }

    pub async fn accepts(&self, invitation: &Value) -> Reply {
        self.post("/invitation:accept", json!({ "token": crate::secret_in(&invitation.text("url")) })).await
    }

    /// Removes the first grant that a principal holds directly at an org.
    pub async fn revokes(&self, principal: &str, org: &str) -> Reply {
        let grants = self.all(format!("/orgs/{org}/members?inherited=false")).await;
        let grant = grants.iter().find(|grant| grant["principal"]["id"] == principal).unwrap();
        self.delete(format!("/orgs/{org}/members/{}", grant.id())).await
    }

    /// `field` is `orgId` or `principalId`.
    pub async fn shares(&self, resource: &str, field: &str, with: &str, role: &str) -> Reply {
        self.post(format!("/resources/{resource}/shares"), json!({ field: with, "role": role })).await
    }

    pub async fn denies(&self, org: &str, permissions: &[&str], except: &[&String]) -> String {
        self.post(
            format!("/orgs/{org}/policies"),
            json!({ "kind": "deny", "permissions": permissions, "except": except }),
        )
        .await
        .created()
        .id()
    }

    pub async fn previews(&self, org: &str, parent: &str) -> Reply {
        self.post(format!("/orgs/{org}:previewMove"), json!({ "newParentOrgId": parent })).await
    }

    pub async fn moves(&self, org: &str, parent: &str) -> Reply {
        self.post(format!("/orgs/{org}:move"), json!({ "newParentOrgId": parent })).await
    }

    pub async fn confirms(&self, org: &str, parent: &str, preview: &Value) -> Reply {
        self.post(format!("/orgs/{org}:move"), json!({ "newParentOrgId": parent, "previewToken": preview["token"] }))
            .await
    }

    pub async fn previews_resource(&self, resource: &str, org: &str) -> Reply {
        self.post(format!("/resources/{resource}:previewMove"), json!({ "targetOrgId": org })).await
    }

    pub async fn moves_resource(&self, resource: &str, org: &str) -> Reply {
        self.post(format!("/resources/{resource}:move"), json!({ "targetOrgId": org })).await
    }

    pub async fn previews_plan(&self, operations: Value) -> Reply {
        self.post("/plans:preview", json!({ "operations": operations })).await
    }

    pub async fn applies(&self, operations: Value) -> Reply {
        self.post("/plans:apply", json!({ "operations": operations })).await
    }

    pub async fn invites(&self, email: &str, role: &str, org: &str) -> Value {
        self.post(format!("/orgs/{org}/invitations"), json!({ "email": email, "role": role })).await.created()
    }

    /// Deletes an org with all that is in it.
    pub async fn trashes(&self, org: &str) -> Reply {
        self.delete(format!("/orgs/{org}?cascade=true")).await
    }

    /// `kind` is `orgs` or `resources`.
    pub async fn restores(&self, kind: &str, id: &str) -> Reply {
        self.post(format!("/{kind}/{id}:restore"), Value::Null).await
    }

    /// `verb` is `import` or `previewImport`, with any query.
    pub async fn uploads(&self, org: &str, verb: &str, file: impl Into<Vec<u8>>) -> Reply {
        self.with("content-type", "").raw("POST", &format!("/api/v1/orgs/{org}:{verb}"), file.into()).await
    }

    pub async fn imports(&self, org: &str, file: impl Into<Vec<u8>>) -> Reply {
        self.uploads(org, "import", file).await
    }

    pub async fn imports_members(&self, org: &str, file: impl Into<Vec<u8>>) -> Reply {
        self.uploads(org, "import?kind=members", file).await
    }

    /// Each org below `top` as its path of names from there, with its key after a space. Sorted.
    pub async fn chart(&self, top: &str) -> Vec<String> {
        let rows = self.get(format!("/orgs/{top}/export?format=json")).await.ok();
        let mut paths = std::collections::HashMap::<String, String>::new();
        let mut lines = Vec::new();
        for row in rows.as_array().unwrap().iter().skip(1) {
            let path = paths
                .get(&row.text("parent"))
                .map_or(row.text("name"), |above| format!("{above} > {}", row.text("name")));
            lines.push(format!("{path} {}", row.text("key")));
            paths.insert(row.text("key"), path);
        }
        lines.sort();
        lines
    }

    /// `question` is `evaluation`, `evaluations` or `search/…`.
    pub async fn asks(&self, point: &str, question: &str, body: Value) -> Reply {
        self.post(format!("/orgs/{point}/access/v1/{question}"), body).await
    }

    /// The AuthZEN decision. `what` is a type, and an id or a key.
    pub async fn evaluates(&self, point: &str, who: &str, action: &str, what: (&str, &str)) -> bool {
        self.asks(point, "evaluation", evaluation(who, action, what)).await.ok()["decision"].as_bool().unwrap()
    }

    /// One field of every result of an AuthZEN search, over all its pages. Sorted.
    pub async fn searches(&self, point: &str, kind: &str, mut body: Value, field: &str) -> Vec<String> {
        let mut found = Vec::new();
        body["page"] = json!({ "limit": 2 });
        while body["page"]["token"] != "" {
            let page = self.asks(point, &format!("search/{kind}"), body.clone()).await.ok();
            found.extend(page["results"].each(field));
            body["page"]["token"] = page["page"]["next_token"].clone();
        }
        found.sort();
        found
    }

    /// Asks about someone else. `field` is `orgId` or `resourceId`.
    pub async fn checks(&self, who: &Self, permission: &str, field: &str, id: &str) -> Value {
        self.post("/check", json!({ "principalId": who.id, "permission": permission, field: id })).await.ok()
    }
}
