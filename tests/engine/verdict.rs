//! Which laws a change breaks, as told by the problems that judging it returns.

use orgtree_core::{
    change::{Change, Judgement, NotLoaded},
    problem::{Code, Problem},
};

/// Each law, with the code of its problem and words that only its sentences have.
pub const LAWS: [(&str, Code, &[&str]); 13] = [
    ("moving", Code::Escalation, &["Moving ", "out from under a deny"]),
    ("giving", Code::Escalation, &["cannot give it or take it away", "is exempt from a deny"]),
    ("own growth", Code::Escalation, &["That would raise your own rights", "last longer"]),
    ("new deny managers", Code::Escalation, &["let someone else manage a deny"]),
    ("depth", Code::DepthExceeded, &[""]),
    ("keys", Code::KeyTaken, &[""]),
    ("quotas", Code::QuotaExceeded, &[""]),
    ("types", Code::TypeNotAllowed, &[""]),
    ("stranding", Code::StrandedGrant, &[""]),
    ("roles in use", Code::InUse, &["is still held"]),
    ("exemptions in use", Code::InUse, &["A deny policy exempts"]),
    ("billing", Code::InUse, &["is billed to"]),
    ("last owner", Code::LastOwner, &[""]),
];

fn law(problem: &Problem) -> &'static str {
    let has_words = |words: &[&str]| words.iter().any(|words| problem.detail.contains(words));
    let law = LAWS.iter().find(|(_, code, words)| *code == problem.code && has_words(words));
    law.unwrap_or_else(|| panic!("LAWS lacks the law of {problem:?}")).0
}

/// Empty for a lawful change.
pub fn broken_laws(change: &Change) -> Result<Vec<&'static str>, NotLoaded> {
    Ok(match change.try_judge()? {
        Judgement::Lawful(_) => Vec::new(),
        Judgement::Refused(problem) => vec![law(&problem)],
        Judgement::Blocked(problems) => problems.iter().map(law).collect(),
    })
}
