//! What single cells say.

pub mod dates;
pub mod dn;

use unicode_normalization::UnicodeNormalization;

use self::dn::Dn;

/// The kind of thing that a cell holds, in any language.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Shape {
    /// Digits and punctuation, such as `12`, `3,5` or `1.2.3`.
    Number,
    Date,
    /// An e-mail address or a link.
    Address,
    Dn,
    /// Such as `D101` or `folders/4401`.
    Code,
    Words,
}

impl Shape {
    pub fn of(cell: &str) -> Self {
        let has_digit = cell.contains(|c: char| c.is_ascii_digit());
        let is_capitalised = matches!(cell.as_bytes(), [b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z', ..]);
        match () {
            () if has_digit && dates::is_date(cell) => Self::Date,
            () if has_digit && !cell.contains(char::is_alphabetic) => Self::Number,
            () if cell.contains("://") || is_address(cell) => Self::Address,
            () if Dn::parse(cell).is_some() => Self::Dn,
            () if has_digit && cell.is_ascii() && !cell.contains(' ') && !is_capitalised => Self::Code,
            () => Self::Words,
        }
    }
}

/// Whether it could be an identifier although it is made of letters, as `FIN` and `night-desk` could.
pub fn could_be_id(cell: &str) -> bool {
    let is_mixed = cell.contains(char::is_uppercase) && cell.contains(char::is_lowercase);
    cell.is_ascii() && !cell.contains(' ') && !is_mixed
}

/// Whether it is one of the characters that draw boxes and trees.
pub fn is_box_drawing(c: char) -> bool {
    ('─'..='╿').contains(&c)
}

/// Someone as a mail program writes them: `ann@example.com`, `mailto:ann@example.com` or `Ann <ann@example.com>`.
#[derive(Debug, PartialEq)]
pub struct Mailbox<'a> {
    /// Or whatever else the cell holds, such as a user's key.
    pub address: &'a str,
    pub name: &'a str,
}

impl<'a> Mailbox<'a> {
    pub fn of(cell: &'a str) -> Self {
        let bracketed = cell.trim_end_matches([';', ',']).strip_suffix('>').and_then(|rest| rest.split_once('<'));
        // A cell with several people is left whole, so that it is refused and not taken for one of them.
        let is_one = |(name, address): &(&str, &str)| {
            let name = name.trim().trim_matches(['"', '\'']);
            !address.contains('<') && (!name.contains('@') || name.eq_ignore_ascii_case(address))
        };
        let (name, address) = bracketed.filter(is_one).unwrap_or(("", cell));
        let address = match address.trim().split_once(':') {
            Some((scheme, link)) if scheme.eq_ignore_ascii_case("mailto") => link.split('?').next().unwrap_or(link),
            _ => address,
        };
        Self { address: address.trim(), name: name.trim().trim_matches(['"', '\'']) }
    }
}

pub fn is_address(cell: &str) -> bool {
    let address = Mailbox::of(cell).address;
    !address.contains(' ')
        && address.split_once('@').is_some_and(|(local, domain)| !local.is_empty() && !domain.is_empty())
}

/// A name without what people vary by accident: letter case, width, runs of spaces and a trailing full stop.
pub fn normalised(name: &str) -> String {
    let plain = if name.is_ascii() {
        name.to_ascii_lowercase()
    } else {
        name.nfkc().collect::<String>().to_uppercase().to_lowercase()
    };
    Vec::from_iter(plain.trim_end_matches(['.', '。']).split_whitespace()).join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_is_found_in_what_mail_programs_write() {
        for cell in [
            "a@example.com",
            "MAILTO:a@example.com?subject=Hi",
            "\"Lee, Ann\" <a@example.com>;",
            "<mailto:a@example.com>",
        ] {
            assert_eq!(Mailbox::of(cell).address, "a@example.com", "{cell}");
        }
        assert_eq!(Mailbox::of("\"Lee, Ann\" <a@example.com>").name, "Lee, Ann");
        for several in ["A <a@example.com>; B <b@example.com>", "a@example.com, B <b@example.com>"] {
            assert_eq!(Mailbox::of(several).address, several);
        }
    }

    #[test]
    fn only_accidents_of_typing_are_normalised() {
        assert_eq!(normalised("ＳＡＬＥＳ  Dept."), normalised("Sales dept"));
        assert_eq!(normalised("STRASSE"), normalised("Straße"));
        assert_ne!(normalised("Côte"), normalised("Cote"));
    }
}
