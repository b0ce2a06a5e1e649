//! Grants, shares and policies as one caller may see them.

use std::collections::{BTreeSet, HashMap};

use orgtree_core::{
    ids::ResourceId,
    path::Path,
    permission::Permission,
    wire::{self, Policy, Share},
};
use orgtree_db::Tx;
use orgtree_store::{self as store, grants::GrantRow, policies::PolicyRow, shares::ShareRow};

use super::caller::Caller;
use crate::Result;

impl Caller {
    /// Policies as they may see them, in the list of the org at `listed_at`.
    pub async fn policy_views(
        &self,
        tx: &mut Tx,
        rows: Vec<PolicyRow>,
        listed_at: Option<&Path>,
    ) -> Result<Vec<Policy>> {
        let members = self.reach(Permission::MemberRead);
        let named =
            rows.iter().filter(|row| members.meets(&row.at.path)).flat_map(|row| row.except.0.clone()).collect();
        let mut named = store::principals::by_ids(tx, named).await?;
        named.sort_by(|a, b| a.who.name.cmp(&b.who.name));
        let order = HashMap::<_, _>::from_iter(named.iter().enumerate().map(|(index, named)| (named.who.id, index)));
        let view = |row: PolicyRow| {
            let exempt = BTreeSet::from_iter(row.except.0.iter().filter_map(|id| order.get(id)));
            let (source_org_id, source_org_name) = self.shown_parts(&row.at);
            Policy {
                id: row.id,
                kind: row.kind,
                permissions: row.permissions,
                exempt: exempt.into_iter().filter_map(|index| Some(named.get(*index)?.who.clone())).collect(),
                except: row.except.0,
                types: row.types.0,
                inherited: listed_at != Some(&row.at.path),
                source_org_id,
                source_org_name,
                version: row.version,
            }
        };
        Ok(rows.into_iter().map(view).collect())
    }

    /// A share as they may see it, in the list of the resource `listed_on`. [`super::givers`] completes it.
    pub fn share_view(&self, share: ShareRow, listed_on: Option<ResourceId>) -> Share {
        let org = share.org.as_ref().and_then(|org| self.shown(org));
        // Whoever typed the id knows it already.
        let org_id = share.org.filter(|_| org.is_some() || share.created_by == self.id()).map(|org| org.id);
        Share {
            id: share.id,
            inherited: listed_on.is_some_and(|id| id != share.resource.id),
            resource_id: share.resource.id,
            resource_name: share.resource.name,
            principal_id: share.principal.as_ref().map(|principal| principal.id),
            principal: share.principal,
            org_id,
            org,
            role: share.role.id,
            role_name: share.role.name,
            expires_at: share.expires_at,
            expired: !self.now.is_within(share.expires_at),
            recipient_in_trash: share.recipient_in_trash,
            granted_by: None,
            granted_at: None,
        }
    }

    /// A grant as they may see it, on the member list of the org at `listed_at`. [`super::givers`] completes it.
    pub fn grant_view(&self, grant: GrantRow, listed_at: &Path) -> wire::Grant {
        let (source_org_id, source_org_name) = self.shown_parts(&grant.at);
        wire::Grant {
            id: grant.id,
            principal: grant.holder,
            role: grant.role.id,
            role_name: grant.role.name,
            permissions: grant.role.permissions,
            inherited: !listed_at.contains(&grant.at.path),
            source_org_id,
            source_org_name,
            expires_at: grant.expires_at,
            expired: !self.now.is_within(grant.expires_at),
            granted_by: None,
            granted_at: None,
        }
    }
}
