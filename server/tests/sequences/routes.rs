//! The single route that does what one operation does.

use orgtree_testkit::{
    picture::{Node, Picture},
    *,
};
use uuid::Uuid;

pub async fn by_its_own_route(actor: &Person, operation: &Value, picture: &Picture) -> Reply {
    let mut body = operation.clone();
    let mut take = |field: &str| body.as_object_mut().unwrap().remove(field).unwrap().text("");
    let org = |no: i64| picture.id(Node::Org(no));
    let uuid = |id: &str| id.parse::<Uuid>().unwrap();
    let kind = take("op");
    let (method, path) = match kind.as_str() {
        "org.create" => ("POST", "/orgs".into()),
        "org.update" => ("PATCH", format!("/orgs/{}", take("orgId"))),
        "org.move" => ("POST", format!("/orgs/{}:move", take("orgId"))),
        "org.delete" => {
            let id = take("orgId");
            let query = serde_urlencoded::to_string(&body).unwrap();
            return actor.delete(format!("/orgs/{id}?{query}")).await;
        }
        "org.restore" => ("POST", format!("/orgs/{}:restore", take("orgId"))),
        "resource.move" => ("POST", format!("/resources/{}:move", take("resourceId"))),
        "resource.delete" => ("DELETE", format!("/resources/{}", take("resourceId"))),
        "resource.restore" => ("POST", format!("/resources/{}:restore", take("resourceId"))),
        "member.add" => ("POST", format!("/orgs/{}/members", take("orgId"))),
        "member.update" | "member.remove" => {
            let id = take("grantId");
            ("PATCH", format!("/orgs/{}/members/{id}", org(picture.grants[&uuid(&id)].org)))
        }
        "group.create" => ("POST", format!("/orgs/{}/groups", take("orgId"))),
        "serviceAccount.create" => ("POST", format!("/orgs/{}/service-accounts", take("orgId"))),
        "role.create" => ("POST", format!("/orgs/{}/roles", take("orgId"))),
        "quota.set" => ("PUT", format!("/orgs/{}/quota", take("orgId"))),
        "person.remove" if operation["alsoEnd"].is_null() => {
            ("DELETE", format!("/orgs/{}/people/{}", take("orgId"), take("principalId")))
        }
        "group.addMember" => ("PUT", format!("/groups/{}/members/{}", take("groupId"), take("principalId"))),
        "group.removeMember" => ("DELETE", format!("/groups/{}/members/{}", take("groupId"), take("principalId"))),
        "group.delete" => ("DELETE", format!("/groups/{}", take("groupId"))),
        "serviceAccount.delete" => ("DELETE", format!("/service-accounts/{}", take("serviceAccountId"))),
        "role.update" | "role.delete" => {
            let id = take("roleId");
            ("PATCH", format!("/orgs/{}/roles/{id}", org(picture.roles[&id].home)))
        }
        "share.create" => ("POST", format!("/resources/{}/shares", take("resourceId"))),
        "share.update" | "share.delete" => {
            let id = take("shareId");
            ("PATCH", format!("/resources/{}/shares/{id}", picture.resources[&picture.shares[&uuid(&id)].resource].id))
        }
        "policy.create" => ("POST", format!("/orgs/{}/policies", take("orgId"))),
        "policy.update" | "policy.delete" => {
            let id = take("policyId");
            ("PATCH", format!("/orgs/{}/policies/{id}", org(picture.policies[&uuid(&id)].org)))
        }
        _ => return actor.post("/plans:apply", json!({ "operations": [operation] })).await,
    };
    match body.as_object().unwrap().is_empty() {
        true => actor.send(if method == "PATCH" { "DELETE" } else { method }, path, Value::Null).await,
        false => actor.send(method, path, body).await,
    }
}
