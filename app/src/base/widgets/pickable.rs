//! How each kind of thing is searched for, and told from its namesakes.

use super::*;

/// Something that a picker lists.
pub trait Pickable: Data {
    const PLURAL: &'static str;

    fn id(&self) -> String;
    fn name(&self) -> &str;
    /// What else finds it exactly.
    fn key(&self) -> Option<&str>;
    /// What tells it from others of its name.
    fn about(&self, places: Places) -> String;

    /// The requests for what matches a text. The last is paged, and up to two before it give the best matches.
    fn searches(all: Call<Page<Self>>, text: &str) -> Vec<Call<Page<Self>>> {
        vec![all.finding(text)]
    }
}

/// An org with its path and key, as far as they have come.
fn org_path(places: Places, id: OrgId, name: &str) -> String {
    let Some(org) = places.org(id) else { return name.into() };
    let path = org.ancestors.iter().map(|above| above.name.as_str()).chain([name]);
    join_with_dots([Some(Vec::from_iter(path).join(" / ")), org.key.clone()])
}

impl Pickable for Org {
    const PLURAL: &'static str = "orgs";

    fn id(&self) -> String {
        self.id.to_string()
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    fn about(&self, _: Places) -> String {
        path_and_key(self)
    }
}

impl Pickable for PrincipalMatch {
    const PLURAL: &'static str = "people";

    fn id(&self) -> String {
        self.principal.id.to_string()
    }

    fn name(&self) -> &str {
        &self.principal.name
    }

    fn key(&self) -> Option<&str> {
        self.principal.email.as_deref()
    }

    fn about(&self, places: Places) -> String {
        let size = (self.member_count > 0).then(|| counted(self.member_count, "member", "members"));
        join_with_dots([
            (!self.active).then(|| "Deactivated".into()),
            Some(email_or_kind(self)),
            self.is_address_unverified.then(|| "nobody has checked that the address is theirs".into()),
            size,
            self.org.as_ref().map(|org| org_path(places, org.id, &org.name)),
        ])
    }
}

impl Pickable for Resource {
    const PLURAL: &'static str = "resources";

    fn id(&self) -> String {
        self.id.to_string()
    }

    fn name(&self) -> &str {
        &self.name
    }

    fn key(&self) -> Option<&str> {
        self.key.as_deref()
    }

    fn about(&self, places: Places) -> String {
        let owner = self.owner_org_id.zip(self.owner_org_name.as_ref()).map(|(id, name)| org_path(places, id, name));
        let parent = self.parent_resource_name.as_ref().map(|parent| format!("in {parent}"));
        join_with_dots([Some(self.r#type.clone()), self.key.clone(), parent, owner])
    }

    /// There can be millions, so the server ranks none. The exact matches are asked for on their own.
    fn searches(all: Call<Page<Self>>, text: &str) -> Vec<Call<Page<Self>>> {
        let Ok(key) = text.parse() else { return vec![all] };
        let by_key = all.clone().with(&ResourceFilter { key: Some(key), ..ResourceFilter::default() });
        vec![by_key, all.clone().with(&ExactName { name: text.parse().ok() }), all.searching(text)]
    }
}
