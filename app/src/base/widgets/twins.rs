//! Names may repeat, so a twin is pointed out and not refused.

use super::*;

/// `siblings` is given the name, and searches what it would sit beside. `advice` says how to tell the two apart.
pub fn twin_warning<T: Data>(
    name: Text,
    own_name: String,
    siblings: impl Fn(&str) -> Option<Call<Page<T>>> + Send + Sync + 'static,
    name_of: fn(&T) -> &str,
    advice: &'static str,
) -> AnyView {
    let typed = Memo::new(move |_| {
        Some(comparable(&name.read())).filter(|typed| !typed.is_empty() && *typed != comparable(&own_name))
    });
    let found = Query::without_refresh(move || siblings(&typed.get()?));
    let has_twin = move || {
        found.value().is_some_and(|page| page.items.iter().any(|item| Some(comparable(name_of(item))) == typed.get()))
    };
    when(has_twin, move || notice("warn", format!("There is already one with this name there. {advice}")))
}

pub const USE_A_KEY: &str = "You can keep both; a key helps to tell them apart.";
pub const HARD_TO_TELL: &str = "You can keep both, but they will be hard to tell apart.";
