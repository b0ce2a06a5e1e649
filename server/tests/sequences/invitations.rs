//! Invitations, which are accepted some steps after they were made, when much may have changed.

use std::collections::BTreeMap;

use orgtree_core::time::Timestamp;
use orgtree_testkit::{
    picture::{Access, Grant, Node, Picture},
    *,
};
use uuid::Uuid;

use super::{Run, answers::assert_discreet};

/// An invitation that is neither used nor withdrawn.
#[derive(Clone, Debug, PartialEq)]
pub struct Offer {
    pub org: i64,
    pub email: String,
    pub role: String,
    pub inviter: Uuid,
    pub expires_at: Timestamp,
    pub role_expires_at: Option<Timestamp>,
    /// The journal's last change when it was made.
    pub last_change: i64,
}

pub type Offers = BTreeMap<Uuid, Offer>;

impl Offer {
    pub async fn all(database: &Database) -> Offers {
        let query =
            "SELECT id, org_no, email, role, inviter_id, expires_at, role_expires_at, last_change FROM invitations";
        let rows = database.reader().await.rows::<(_, _, _, _, _, _, Option<i64>, _)>(query).await.into_iter();
        rows.map(|(id, org, email, role, inviter, end, role_end, last_change)| {
            (
                id,
                Self {
                    org,
                    email,
                    role,
                    inviter,
                    expires_at: Timestamp(end),
                    role_expires_at: role_end.map(Timestamp),
                    last_change,
                },
            )
        })
        .collect()
    }

    fn is_open(&self, access: Access) -> bool {
        access.now < self.expires_at && access.picture.is_live(Node::Org(self.org))
    }

    fn has_lapsed(&self, access: Access) -> bool {
        self.is_open(access) && !may_give(access, self.inviter, &self.role, Node::Org(self.org))
    }
}

fn may_give(access: Access, giver: Uuid, role: &str, at: Node) -> bool {
    let held = access.by_roles(giver, at);
    held.contains("member:manage")
        && held.is_superset(&access.picture.role(role))
        && access.picture.is_usable(at, role, None)
}

impl Run {
    /// To the address of a user, whose removal then withdraws it, or of someone new.
    pub async fn invite(&mut self) {
        let (id, actor) = self.actor(8);
        let mut dice = self.dice(id);
        let Some(org) = dice.node(true, "member:manage") else { return };
        let role = dice.role();
        let stranger = format!("{}@example.com", dice.name("n"));
        let user = dice.principal(&["user"]).filter(|_| dice.chance(50));
        let end = dice.expiry();
        let body =
            json!({ "email": user.map_or(stranger, |user| self.address(user)), "role": role, "roleExpiresAt": end });
        let path = format!("/orgs/{}/invitations", self.picture.id(org));
        println!("{}: {path} {body}", self.name(id));

        let earlier = self.earlier().await;
        let before = earlier.access();
        let reply = actor.post(&path, body).await;
        assert_discreet(&reply.text, &path, id, before);
        if !before.sees(id, org) || !may_give(before, id, &role, org) {
            assert!([403, 404, 422].contains(&reply.status), "{}", reply.text);
            return self.assert_untouched(&earlier, "the refusal").await;
        }
        let invitation = reply.created();
        self.links.push((invitation.id().parse().unwrap(), secret_in(&invitation.text("url"))));
        self.look().await;
        assert_eq!(self.picture, earlier.picture, "an invitation gave something before it was accepted");
        assert!(self.assert_well_made(&earlier, id, Vec::new()).await);
    }

    /// A link, by preference one whose inviter has since lost the right to give its role.
    fn link(&mut self) -> Option<(Uuid, String)> {
        let access = self.picture.at(self.w.clock.now());
        let has_lapsed = |(id, _): &(Uuid, String)| self.offers.get(id).is_some_and(|offer| offer.has_lapsed(access));
        // The newest waits, so that its inviter has time to lose something.
        let index = self
            .links
            .iter()
            .position(has_lapsed)
            .or_else(|| self.rng.choice(0..self.links.len().saturating_sub(1)))?;
        Some(if self.rng.u32(..4) == 0 { self.links[index].clone() } else { self.links.remove(index) })
    }

    /// Whoever opens the link gets the role exactly if the inviter could give it now.
    pub async fn accept(&mut self) {
        let Some((link, secret)) = self.link() else { return self.invite().await };
        let someone = self.someone();
        self.open(link, &secret, someone).await;
    }

    /// By someone new if the invitation is to an address that has no account.
    pub async fn open(&mut self, link: Uuid, secret: &str, (id, person): (Uuid, Person)) {
        let earlier = self.earlier().await;
        let (before, offer) = (earlier.access(), earlier.offers.get(&link));
        let is_taken = |email: &str| self.names.keys().any(|id| self.address(*id) == email);
        let new_name =
            offer.filter(|offer| !is_taken(&offer.email)).map(|offer| offer.email.replace("@example.com", ""));
        println!("{} accepts {offer:?}", new_name.as_deref().unwrap_or(self.name(id)));
        let reply = match &new_name {
            Some(name) => {
                self.w
                    .nobody
                    .post("/invitation:accept", json!({ "token": secret, "name": name, "password": PASSWORD }))
                    .await
            }
            None => person.post("/invitation:accept", json!({ "token": secret })).await,
        };

        let Some(offer) = offer.filter(|offer| offer.is_open(before) && !offer.has_lapsed(before)) else {
            if offer.is_some_and(|offer| offer.has_lapsed(before)) {
                reply.refused(403, "forbidden");
                self.outcomes.insert("invitation lapsed".into());
            } else {
                reply.not_found();
            }
            assert_discreet(&reply.text, "", if new_name.is_some() { Uuid::nil() } else { id }, before);
            return self.assert_untouched(&earlier, "the refusal").await;
        };
        if new_name.is_none() && reply.status != 200 {
            // Only someone who has been removed since is refused, or an inviter who would make their own role last.
            let has_left = self.departures.iter().any(|it| it.person == id && it.change > offer.last_change);
            let code = reply.json().text("code");
            assert!(
                (code == "person_left" && has_left) || (code == "forbidden" && id == offer.inviter),
                "{}",
                reply.text
            );
            self.outcomes.extend(has_left.then(|| "invitation refused to a leaver".into()));
            return self.assert_untouched(&earlier, "the refusal").await;
        }
        let grant = reply.ok();
        self.look().await;
        let mut expected = earlier.picture.clone();
        let holder = match new_name {
            Some(name) => {
                self.outcomes.insert("signed up by invitation".into());
                self.welcome(name, &mut expected)
            }
            None => id,
        };
        let id = grant.id().parse().unwrap();
        let was_then = |(change, _): &&(i64, Picture)| *change <= offer.last_change;
        let then = self.history.iter().rev().find(was_then).and_then(|(_, picture)| picture.grants.get(&id));
        let expires_at = match expected.grants.get(&id) {
            // What has been given since stands, and nothing is shortened.
            Some(held) if Some(held) != then => held.expires_at,
            Some(held) if self.picture.grants[&id] == *held => held.expires_at,
            Some(held) => held.expires_at.zip(offer.role_expires_at).map(|(one, other)| one.max(other)),
            None => offer.role_expires_at,
        };
        expected.grants.insert(id, Grant { org: offer.org, holder, role: offer.role.clone(), expires_at });
        assert_eq!(self.picture, expected);
        assert!(!self.offers.contains_key(&link), "the invitation can be used again");
        assert_discreet(&reply.text, "", holder, self.picture.at(before.now));
        self.assert_leavers_stay_gone(&earlier, offer.last_change);
        self.assert_well_made(&earlier, offer.inviter, vec![holder]).await;
        self.outcomes.insert("invitation accepted".into());
    }
}
