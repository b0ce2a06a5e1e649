//! Methods of [`ResourceMove`].

use crate::{
    limits::RESOURCE_DEPTH,
    moves::{ResourceMove, shape_blocker},
    problem::Problem,
};

impl ResourceMove<'_> {
    /// Why resources cannot be nested this way, if they cannot.
    #[deprecated = "use `moves::cycle` and `moves::check_depth`"]
    pub fn blocker(&self) -> Option<Problem> {
        shape_blocker(self.name, self.levels, self.target, RESOURCE_DEPTH)
    }
}
