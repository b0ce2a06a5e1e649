//! A SCIM client that speaks as Entra or as Okta is documented to.

use super::*;

pub const USER: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
pub const GROUP: &str = "urn:ietf:params:scim:schemas:core:2.0:Group";
pub const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Dialect {
    Entra,
    Okta,
}

#[derive(Clone)]
pub struct Directory {
    pub holder: Person,
    pub dialect: Dialect,
    base: String,
}

pub fn patching(operations: Value) -> Value {
    json!({ "schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"], "Operations": operations })
}

impl World {
    /// By a token from the org's own page.
    pub async fn directory(&self, org: &str, dialect: Dialect) -> Directory {
        let token = self.boss.post(format!("/orgs/{org}/directory/tokens"), Value::Null).await.created();
        let mut holder = self.nobody.with_token(&token.text("secret"));
        holder.id = self.boss.get(format!("/orgs/{org}/directory")).await.ok().text("serviceAccountId");
        Directory::of(&holder, org, dialect)
    }
}

impl Reply {
    /// A SCIM error. `kind` is its `scimType`, or empty.
    #[track_caller]
    pub fn scim_error(&self, status: u16, kind: &str) -> String {
        let error = self.has_status(status);
        assert_eq!(self.header("content-type"), "application/scim+json");
        assert_eq!(error["schemas"], json!(["urn:ietf:params:scim:api:messages:2.0:Error"]));
        assert_eq!(
            (error.text("status"), error["scimType"].as_str().unwrap_or("")),
            (status.to_string(), kind),
            "{error}"
        );
        error.text("detail")
    }
}

impl Directory {
    pub fn of(holder: &Person, org: &str, dialect: Dialect) -> Self {
        let media = if dialect == Dialect::Entra { "application/scim+json" } else { "application/json; charset=utf-8" };
        Self { holder: holder.with("content-type", media), dialect, base: format!("/orgs/{org}/scim/v2") }
    }

    pub async fn send(&self, method: &str, path: impl AsRef<str>, body: Value) -> Reply {
        self.holder.send(method, format!("{}{}", self.base, path.as_ref()), body).await
    }

    pub async fn get(&self, path: impl AsRef<str>) -> Reply {
        self.send("GET", path, Value::Null).await
    }

    pub async fn delete(&self, path: impl AsRef<str>) -> Reply {
        self.send("DELETE", path, Value::Null).await
    }

    pub async fn patch(&self, path: impl AsRef<str>, operations: Value) -> Reply {
        self.send("PATCH", path, patching(operations)).await
    }

    pub async fn filters(&self, endpoint: &str, filter: &str) -> Reply {
        self.get(format!("{endpoint}?{}", serde_urlencoded::to_string([("filter", filter)]).unwrap())).await
    }

    /// The user with this name, and the address that follows from it.
    pub fn user(&self, name: &str) -> Value {
        let address = format!("{name}@Example.com");
        let mut user = json!({
            "schemas": [USER], "userName": address, "externalId": format!("id of {name}"), "active": true,
            "name": { "givenName": name, "familyName": "Lee" }, "emails": [{ "primary": true, "type": "work", "value": address }],
        });
        let more = match self.dialect {
            Dialect::Entra => json!({
                "schemas": [USER, ENTERPRISE, "urn:example:params:custom"], "meta": { "resourceType": "User" }, "roles": [],
                ENTERPRISE: { "department": "Sales" }, "urn:example:params:custom": { "tag": "x" },
            }),
            Dialect::Okta => json!({ "password": "a password from Okta", "groups": [], "locale": "en-US" }),
        };
        user.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
        user
    }

    pub async fn tries_user(&self, name: &str) -> Reply {
        self.send("POST", "/Users", self.user(name)).await
    }

    /// Looks for them first, as both do.
    pub async fn adds_user(&self, name: &str) -> String {
        let found = self.filters("/Users", &format!(r#"userName eq "{name}@example.com""#)).await.ok();
        assert_eq!([&found["totalResults"], &found["Resources"]], [&json!(0), &json!([])]);
        self.tries_user(name).await.has_status(201).id()
    }

    pub async fn tries_group(&self, name: &str) -> Reply {
        let group = match self.dialect {
            Dialect::Entra => {
                json!({ "schemas": [GROUP], "displayName": name, "externalId": name, "meta": { "resourceType": "Group" } })
            }
            Dialect::Okta => json!({ "schemas": [GROUP], "displayName": name, "members": [] }),
        };
        self.send("POST", "/Groups", group).await
    }

    pub async fn adds_group(&self, name: &str) -> String {
        self.tries_group(name).await.has_status(201).id()
    }

    pub async fn sets_member(&self, group: &str, user: &str, belongs: bool) -> Reply {
        let operation = match (self.dialect, belongs) {
            (Dialect::Entra, true) => {
                json!({ "op": "Add", "path": "members", "value": [{ "$ref": null, "value": user }] })
            }
            (Dialect::Entra, false) => {
                json!({ "op": "Remove", "path": "members", "value": [{ "$ref": null, "value": user }] })
            }
            (Dialect::Okta, true) => {
                json!({ "op": "add", "path": "members", "value": [{ "value": user, "display": "Someone" }] })
            }
            (Dialect::Okta, false) => json!({ "op": "remove", "path": format!(r#"members[value eq "{user}"]"#) }),
        };
        self.patch(format!("/Groups/{group}"), json!([operation])).await
    }

    pub async fn sets_active(&self, user: &str, active: bool) -> Reply {
        let operation = match self.dialect {
            Dialect::Entra => {
                json!({ "op": "Replace", "path": "active", "value": if active { "True" } else { "False" } })
            }
            Dialect::Okta => json!({ "op": "replace", "value": { "active": active } }),
        };
        self.patch(format!("/Users/{user}"), json!([operation])).await
    }

    /// Sorted.
    pub async fn members(&self, group: &str) -> Vec<String> {
        let mut members = self.get(format!("/Groups/{group}")).await.ok()["members"].each("value");
        members.sort();
        members
    }
}
