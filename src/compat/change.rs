//! Methods of [`Change`].

use std::collections::BTreeSet;

use crate::{
    change::{Change, Judgement},
    ids::PrincipalId,
};

impl Change {
    /// Applies the laws to the facts that have been learnt. Call it after [`Change::settle`].
    #[deprecated = "a law passes if a fact that it needs has not been learnt"]
    pub fn judge(&self) -> Judgement<'_> {
        self.judge_known_facts()
    }

    /// The principals all of whose holdings the change gives or takes, from someone or from themselves.
    #[deprecated = "Orgtree no longer uses it"]
    pub fn stirred(&self) -> BTreeSet<PrincipalId> {
        self.wholly_affected_principals()
    }

    /// Whether an org has been handed another's resources.
    #[deprecated = "use `handovers`"]
    pub fn is_heir(&self, org: i64) -> bool {
        self.receives_resources(org)
    }
}
