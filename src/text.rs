//! Text that people type, validated once at the edge.

use std::{fmt, str::FromStr};

use crate::{
    limits::{NAME_CHARS, PASSWORD_MAX_CHARS, PASSWORD_MIN_CHARS, REMARK_CHARS, WORD_CHARS},
    unicode,
};

/// Why a value was refused, as the end of a sentence that starts with the field's name.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Invalid(String);

impl Invalid {
    pub fn new(reason: impl Into<String>) -> Self {
        Self(reason.into())
    }
}

impl fmt::Display for Invalid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Invalid {}

macro_rules! validated {
    ($($(#[$doc:meta])* $name:ident by $validate:ident),* $(,)?) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(String);

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }

            pub fn into_string(self) -> String {
                self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(&self.0)
            }
        }

        impl FromStr for $name {
            type Err = Invalid;

            fn from_str(text: &str) -> Result<Self, Invalid> {
                $validate(text).map(Self)
            }
        }

        as_text!($name);
    )*};
}

validated! {
    /// What people call something. Trimmed, in NFC, and otherwise as typed.
    Name by name,
    /// The caller's own identifier for something.
    Key by line,
    /// Why something was done, on one line.
    Remark by remark,
    /// The application's word for a kind of resource, such as `document`.
    ResourceType by word,
    /// An e-mail address, in lower case.
    Email by email,
    /// What to look for in names, already folded.
    Search by search,
}

impl Default for ResourceType {
    fn default() -> Self {
        Self("resource".into())
    }
}

fn printable(text: &str, most: usize) -> Result<String, Invalid> {
    if text.len() <= most && text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        return Ok(text.trim().into());
    }
    if let Some(control) = text.chars().find(|c| c.is_control() && !c.is_whitespace()) {
        return Err(Invalid(format!("must not contain the control character U+{:04X}", u32::from(control))));
    }
    // Composing makes one character of at most four.
    let text = unicode::composed(&String::from_iter(text.trim().chars().take(4 * most + 1)));
    if text.chars().any(char::is_control) {
        return Err(Invalid::new("must not contain line breaks or tabs"));
    }
    if text.chars().count() > most {
        return Err(Invalid(format!("must be at most {most} characters long")));
    }
    Ok(text)
}

fn filled(text: &str, most: usize) -> Result<String, Invalid> {
    Some(printable(text, most)?).filter(|text| !text.is_empty()).ok_or_else(|| Invalid::new("must not be empty"))
}

fn line(text: &str) -> Result<String, Invalid> {
    filled(text, NAME_CHARS)
}

fn name(text: &str) -> Result<String, Invalid> {
    let name = line(text)?;
    if name.chars().all(is_invisible) { Err(Invalid::new("must have a character that can be seen")) } else { Ok(name) }
}

/// Spaces, and what Unicode has a font draw as nothing, such as a zero-width space or a mark of direction.
pub fn is_invisible(letter: char) -> bool {
    letter.is_whitespace()
        || matches!(letter, '\u{ad}' | '\u{34f}' | '\u{61c}' | '\u{115f}' | '\u{1160}' | '\u{17b4}' | '\u{17b5}'
            | '\u{180b}'..='\u{180f}' | '\u{200b}'..='\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2060}'..='\u{206f}'
            | '\u{2800}' | '\u{3164}' | '\u{fe00}'..='\u{fe0f}' | '\u{feff}' | '\u{ffa0}' | '\u{e0000}'..='\u{e0fff}')
}

fn remark(text: &str) -> Result<String, Invalid> {
    filled(text, REMARK_CHARS)
}

fn word(text: &str) -> Result<String, Invalid> {
    let word = filled(text, WORD_CHARS)?;
    // Decision requests name an org by this type, so no resource may have it.
    if word == "org" {
        return Err(Invalid::new("must not be \"org\", which is reserved for orgs"));
    }
    Ok(word)
}

fn email(text: &str) -> Result<String, Invalid> {
    let address = line(&text.to_lowercase())?;
    let well_formed = address.split_once('@').is_some_and(|(local, domain)| {
        !local.is_empty() && !domain.is_empty() && !domain.contains('@') && !address.contains(char::is_whitespace)
    });
    if well_formed { Ok(address) } else { Err(Invalid::new("must be an e-mail address, such as name@example.com")) }
}

fn search(text: &str) -> Result<String, Invalid> {
    printable(text, NAME_CHARS).map(|text| fold(&text))
}

/// The form in which names are searched and sorted: no case and no accents.
pub fn fold(text: &str) -> String {
    if text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = String::with_capacity(text.len());
    let mut bare = unicode::decomposed(&String::from_iter(text.chars().flat_map(char::to_lowercase)));
    bare.retain(|c| !is_accent(c));
    for letter in unicode::composed(&bare).chars() {
        // These have no decomposition in Unicode, but people type them as the plain letter.
        match letter {
            'ß' => folded.push_str("ss"),
            'ς' => folded.push('σ'),
            'ø' => folded.push('o'),
            'ł' => folded.push('l'),
            'đ' => folded.push('d'),
            'ı' => folded.push('i'),
            other => folded.push(other),
        }
    }
    folded
}

/// The plain, the non-breaking and the ideographic space.
pub const SPACES: [char; 3] = [' ', '\u{a0}', '\u{3000}'];

/// With each run of spaces as one, which is how a page shows it.
pub fn squeezed(text: &str) -> String {
    Vec::from_iter(text.split(SPACES).filter(|word| !word.is_empty())).join(" ")
}

/// Marks from U+0900 on are vowels and voicing in Indic scripts and kana, which change the word.
fn is_accent(c: char) -> bool {
    ('\u{300}'..'\u{900}').contains(&c) && unicode::is_mark(c)
}

/// A password or a link's secret. `Debug` hides it, so it cannot reach a log by accident.
#[derive(Clone, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
pub struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Secret(..)")
    }
}

impl Secret {
    /// The bytes to hash as a password: the same however a keyboard composes accents.
    pub fn normalised(&self) -> String {
        unicode::composed(&self.0)
    }

    pub fn check_as_new_password(&self) -> Result<(), Invalid> {
        match self.0.chars().count() {
            length if length < PASSWORD_MIN_CHARS => {
                Err(Invalid(format!("must be at least {PASSWORD_MIN_CHARS} characters long")))
            }
            length if length > PASSWORD_MAX_CHARS => {
                Err(Invalid(format!("must be at most {PASSWORD_MAX_CHARS} characters long")))
            }
            _ => Ok(()),
        }
    }
}

/// A count with its noun: `1 org`, `1,016 orgs`.
pub fn counted(count: u64, one: &str, many: &str) -> String {
    format!("{} {}", grouped(count), if count == 1 { one } else { many })
}

/// A number with thousands separators.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// Words joined as a sentence would: `a, b and c`.
pub fn listed<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> String {
    let words: Vec<String> = words.into_iter().map(|word| word.as_ref().to_owned()).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_trimmed_and_composed_but_otherwise_as_typed() {
        assert_eq!(" Cafe\u{301} <b>/%_\n".parse::<Name>().unwrap().as_str(), "Café <b>/%_");
        assert_eq!("👩‍💻".parse::<Name>().unwrap().as_str(), "👩‍💻");
    }

    #[test]
    fn bad_names_say_why() {
        let reason = |text: &str| text.parse::<Name>().unwrap_err().to_string();
        assert_eq!(reason("  "), "must not be empty");
        for blank in ["\u{200b}", "\u{feff} \u{200d}", "\u{3164}"] {
            assert_eq!(reason(blank), "must have a character that can be seen");
        }
        assert_eq!(reason("a\0"), "must not contain the control character U+0000");
        assert_eq!(reason("a\nb"), "must not contain line breaks or tabs");
        assert_eq!(reason(&"é".repeat(256)), "must be at most 255 characters long");
        assert!("é".repeat(255).parse::<Name>().is_ok());
    }

    #[test]
    fn folding_ignores_case_and_accents_only() {
        assert_eq!(fold("ΠΩΛΉΣΕΙΣ"), fold("πωλησεις"));
        assert_eq!(fold("Straße Łódź İzmir"), "strasse lodz izmir");
        assert_ne!(fold("バス"), fold("パス"));
    }

    #[test]
    fn addresses_are_lower_case() {
        assert_eq!(" Ann@Example.COM".parse::<Email>().unwrap().as_str(), "ann@example.com");
        for bad in ["ann", "@example.com", "ann@", "a b@example.com", "a@b@c"] {
            assert!(bad.parse::<Email>().is_err(), "{bad}");
        }
    }

    #[test]
    fn counts_and_lists_read_as_prose() {
        assert_eq!(counted(1, "org", "orgs"), "1 org");
        assert_eq!(counted(1_002_016, "org", "orgs"), "1,002,016 orgs");
        assert_eq!(listed(["a", "b", "c"]), "a, b and c");
        assert_eq!(listed(["a"]), "a");
    }
}
