//! Comparing one person's access at one node.
//!
//! A thousand merges into one org give each of their admins access to all the other units, which is a million comparisons.
//! So each node is located once, and for each person, nodes that can only come out the same are compared once.

use std::{
    collections::{BTreeMap, HashMap},
    rc::Rc,
};

use super::{Change, Node, State, state::item_on};
use crate::{
    access::{Item, Rules, Subject},
    ids::{GrantId, PrincipalId},
    impact::{self, Viewpoint},
};

/// A node that is compared.
pub(super) struct Located {
    /// Before and after. `None` in the trash.
    items: [Option<Item>; 2],
    /// The node and all above it: where it ends up, or if that is the trash, where it was.
    pub line: Vec<Node>,
    pub is_moved: bool,
    /// Equal for nodes of one kind, that are live alike and under denies that say the same.
    setting: usize,
    /// Whom it is shared with on either side. `None` is an org.
    recipients: Vec<Option<PrincipalId>>,
}

/// How access differs at a node.
pub(super) struct Compared {
    pub change: Rc<impact::Change>,
    pub at: Rc<Located>,
}

/// On one side: whether a node is live, and the permissions and exemptions of each deny over it.
type Surroundings<'a> = (bool, Vec<(Vec<String>, &'a [PrincipalId])>);

pub(super) struct Comparer<'a> {
    change: &'a Change,
    located: HashMap<Node, Rc<Located>>,
    settings: BTreeMap<(bool, [Surroundings<'a>; 2]), usize>,
}

impl<'a> Comparer<'a> {
    pub fn new(change: &'a Change) -> Self {
        Self { change, located: HashMap::new(), settings: BTreeMap::new() }
    }

    fn locate(&mut self, node: Node) -> Rc<Located> {
        let Self { change, located, settings } = self;
        let locate = || {
            let sides = [change.before(), change.after()];
            let [was_on, is_on] = sides.map(|state| state.live_line(node));
            let surroundings = |state: State<'a>| {
                let denies = state.policies_over(node).filter(|(_, policy)| policy.is_deny());
                (
                    state.is_live(node),
                    denies.map(|(_, deny)| (deny.permissions.names(), deny.except.as_slice())).collect(),
                )
            };
            let count = settings.len();
            let shares = sides.into_iter().flat_map(|state| state.shares_over(node));
            Rc::new(Located {
                items: [&was_on, &is_on].map(|line| line.as_deref().map(item_on)),
                line: is_on.or(was_on).unwrap_or_default(),
                is_moved: change.is_moved(node),
                setting: *settings.entry((node.org().is_some(), sides.map(surroundings))).or_insert(count),
                recipients: shares.map(|(_, share)| share.with.principal()).collect(),
            })
        };
        located.entry(node).or_insert_with(locate).clone()
    }

    /// Those of the nodes at which someone's access differs.
    pub fn compare(
        &mut self,
        nodes: impl IntoIterator<Item = Node>,
        rules: &[Rules; 2],
        subjects: &[Subject; 2],
    ) -> BTreeMap<Node, Compared> {
        let ([rules_before, rules_after], [subject_before, subject_after]) = (rules, subjects);
        let mut outcomes = HashMap::<(usize, [Vec<GrantId>; 2]), Option<Rc<impact::Change>>>::new();
        let compare = |node: Node| {
            let at = self.locate(node);
            let [was_at, is_at] = &at.items;
            let sides = [
                Viewpoint { rules: rules_before, subject: subject_before, item: was_at.as_ref() },
                Viewpoint { rules: rules_after, subject: subject_after, item: is_at.as_ref() },
            ];
            let [before, after] = sides;
            let difference = || impact::difference(before, after).map(Rc::new);
            // Apart from shares, access follows from the setting and from the grants that reach there.
            let may_reach_them = |with: &Option<PrincipalId>| with.is_none_or(|id| subjects.iter().any(|it| it.is(id)));
            let change = match at.recipients.iter().any(may_reach_them) {
                true => difference(),
                false => outcomes.entry((at.setting, sides.map(grants))).or_insert_with(difference).clone(),
            };
            Some((node, Compared { change: change?, at }))
        };
        nodes.into_iter().filter_map(compare).collect()
    }
}

fn grants(Viewpoint { rules, subject, item }: Viewpoint) -> Vec<GrantId> {
    item.into_iter().flat_map(|item| rules.grants_at(subject, &item.org)).map(|grant| grant.id).collect()
}
