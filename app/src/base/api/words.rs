//! The API names the field at fault as a program knows it. A person needs words.

use orgtree_core::{
    problem::{Code, Problem},
    wire::Blocker,
};

/// The fields whose own words would mislead.
const NAMES: [(&str, &str); 14] = [
    ("asOf", "time"),
    ("at", "time"),
    ("email", "e-mail address"),
    ("except", "list of exceptions"),
    ("expiresAt", "expiry"),
    ("operations", "list of steps"),
    ("permissions", "list of permissions"),
    ("principalId", "choice"),
    ("q", "search"),
    ("resourceIds", "selection"),
    ("roleExpiresAt", "role's end"),
    ("since", "start"),
    ("types", "list of types"),
    ("until", "end"),
];

pub fn for_people(mut problem: Problem) -> Problem {
    if problem.code == Code::BeforeHistory {
        problem.detail = "That was before history began, so nothing is known of who had access.".into();
    }
    if problem.code == Code::Stale {
        problem.detail =
            "Someone changed this after you opened it, so nothing was saved. Start again from what it is now.".into();
    }
    if let Some(field) = problem.field.clone()
        && let Some(reason) = problem.detail.strip_prefix(&field)
    {
        problem.detail = format!("The {}{reason}", words(&field));
    }
    problem
}

pub fn blocker_in_words(blocker: &Blocker) -> Problem {
    let mut problem = Problem::new(blocker.code, &blocker.detail);
    problem.field.clone_from(&blocker.field);
    for_people(problem)
}

/// `operations[2].billingOrgId` is "billing org".
fn words(path: &str) -> String {
    let field = path.rsplit('.').next().and_then(|last| last.split('[').next()).unwrap_or(path);
    if let Some((_, words)) = NAMES.iter().find(|(known, _)| *known == field) {
        return (*words).into();
    }
    let spaced = |letter: char| letter.is_uppercase().then_some(' ').into_iter().chain(letter.to_lowercase());
    field.trim_end_matches("Id").chars().flat_map(spaced).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_is_named_in_words() {
        let said = |field| for_people(Problem::invalid(field, "is wrong")).detail.clone();
        assert_eq!(said("currentPassword"), "The current password is wrong.");
        assert_eq!(said("operations[2].billingOrgId"), "The billing org is wrong.");
        assert_eq!(said("expiresAt"), "The expiry is wrong.");
        assert_eq!(said("types[0]"), "The list of types is wrong.");
    }
}
