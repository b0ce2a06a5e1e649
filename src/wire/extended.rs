//! What an operation can say that its released variant has no field for: a `ref:` where the variant has an id, the
//! end of a membership, and what ends with a person's removal.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::{
    Handle, Operation,
    problem::{Code, Problem},
};
use crate::{ids::PrincipalId, text::Key, time::Timestamp};

/// Something that a person leaves behind in a subtree, and that `person.remove` ends if it is named in `alsoEnd`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum LeftBehind {
    /// The tokens that they made for service accounts are revoked, where the caller manages those.
    Tokens,
    /// They are taken out of the deny policies that the caller manages.
    Exemptions,
    /// The plans that they have scheduled are held.
    Plans,
}

/// Read one from JSON, as any [`Operation`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Extended {
    sent: Map<String, Value>,
    plain: Operation,
    expires_at: Option<Timestamp>,
    also_end: Vec<LeftBehind>,
}

impl Extended {
    /// The fields that take a ref, although their type is an id or a list of ids.
    pub const ID_FIELDS: &[&str] = &[
        "principalId",
        "groupId",
        "serviceAccountId",
        "userId",
        "roleId",
        "role",
        "resourceId",
        "targetResourceId",
        "except",
    ];

    /// The operation with a [stand-in](Handle::stand_in) for each ref.
    pub fn plain(&self) -> &Operation {
        &self.plain
    }

    /// For `group.addMember`.
    pub fn expires_at(&self) -> Option<Timestamp> {
        self.expires_at
    }

    /// For `person.remove`.
    pub fn also_end(&self) -> &[LeftBehind] {
        &self.also_end
    }

    /// The `ref` as it was sent.
    pub fn own_ref(&self) -> Option<Key> {
        self.sent.get("ref")?.as_str()?.parse().ok()
    }
}

/// Each text in a field of [`Extended::ID_FIELDS`], with the field's name.
fn ids(fields: &mut Map<String, Value>) -> impl Iterator<Item = (&String, &mut String)> {
    fields.iter_mut().filter(|(field, _)| Extended::ID_FIELDS.contains(&field.as_str())).flat_map(|(field, value)| {
        let values = match value {
            Value::Array(values) => values.as_mut_slice(),
            value => std::slice::from_mut(value),
        };
        values
            .iter_mut()
            .filter_map(move |value| if let Value::String(text) = value { Some((field, text)) } else { None })
    })
}

impl Operation {
    /// `group.addMember`, until a time or for good.
    pub fn add_group_member(group_id: PrincipalId, principal_id: PrincipalId, expires_at: Option<Timestamp>) -> Self {
        Self::AddGroupMember { group_id, principal_id }.with("expiresAt", expires_at)
    }

    /// `person.remove`, which also ends some of what they leave behind.
    pub fn remove_person(org_id: Handle, principal_id: PrincipalId, also_end: &[LeftBehind]) -> Self {
        Self::RemovePerson { org_id, principal_id }.with("alsoEnd", Some(also_end).filter(|it| !it.is_empty()))
    }

    fn with(self, field: &str, value: Option<impl Serialize>) -> Self {
        let (Some(value), Value::Object(mut fields)) = (value, json!(self)) else { return self };
        fields.insert(field.into(), json!(value));
        Self::read(fields, read_plain).unwrap_or(self)
    }

    /// Reads an operation's JSON. `read_plain` reads what a released variant can hold.
    #[doc(hidden)]
    pub fn read(
        sent: Map<String, Value>,
        read_plain: impl FnOnce(Map<String, Value>) -> Result<Self, Problem>,
    ) -> Result<Self, Problem> {
        let stand_in = |handle: Handle| Handle::stand_in(&handle.to_string()).to_string();
        let mut fields = sent.clone();
        for (_, text) in ids(&mut fields) {
            if let Ok(handle @ Handle::Ref(_)) = text.parse() {
                *text = stand_in(handle);
            }
        }
        let mut expires_at = None;
        let mut also_end = Vec::new();
        match (sent.get("op").and_then(Value::as_str), fields.get_mut("ref")) {
            (Some("user.create"), Some(Value::String(name))) if Uuid::try_parse(name).is_err() => {
                *name = stand_in(Handle::Ref(name.parse().map_err(|reason| Problem::invalid("ref", reason))?));
            }
            (Some("group.addMember"), _) => {
                let end = fields.remove("expiresAt").filter(|end| !end.is_null());
                let end = end.map(|end| end.as_str().unwrap_or_default().parse());
                expires_at = end.transpose().map_err(|reason| Problem::invalid("expiresAt", reason))?;
            }
            (Some("person.remove"), _) => {
                let named = Option::<Vec<LeftBehind>>::deserialize(fields.remove("alsoEnd").unwrap_or_default());
                let refusal = |_| Problem::invalid("alsoEnd", "must be a list of tokens, exemptions and plans");
                also_end = named.map_err(refusal)?.unwrap_or_default();
            }
            _ => {}
        }
        let is_plain = fields == sent;
        let plain = read_plain(fields)?;
        Ok(if is_plain { plain } else { Self::Extended(Box::new(Extended { sent, plain, expires_at, also_end })) })
    }

    /// The same operation with real ids. `find` is given each field's name and text, and returns the id to put there,
    /// if it is another.
    #[doc(hidden)]
    pub fn with_ids(&self, find: impl Fn(&str, Handle) -> Result<Option<Uuid>, Problem>) -> Result<Self, Problem> {
        let Value::Object(mut fields) = json!(self) else { return Ok(self.clone()) };
        for (field, text) in ids(&mut fields) {
            if let Some(id) = text.parse().ok().map(|handle| find(field, handle)).transpose()?.flatten() {
                *text = id.to_string();
            }
        }
        Self::read(fields, read_plain)
    }
}

fn read_plain(fields: Map<String, Value>) -> Result<Operation, Problem> {
    Operation::deserialize(Value::Object(fields)).map_err(|error| Problem::new(Code::Invalid, error.to_string()))
}

impl Serialize for Operation {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Extended(extended) => extended.sent.serialize(serializer),
            plain => Self::serialize(plain, serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Operation {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::read(Map::deserialize(deserializer)?, read_plain).map_err(D::Error::custom)
    }
}
