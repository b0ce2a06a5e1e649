//! Distinguished names, as RFC 4514 writes them and as older directories do, with quotes and spaces.

use orgtree_core::limits::DEPTH_MAX;

/// More than the deepest tree, so that one which is too deep is still reported by line.
pub const MAX_PARTS: usize = 2 * DEPTH_MAX as usize;

#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    /// In lower case.
    pub attribute: String,
    pub value: String,
}

impl Part {
    /// Whether it says where the directory is, as `DC=example` does.
    pub fn is_domain(&self) -> bool {
        matches!(self.attribute.as_str(), "dc" | "c")
    }

    /// Whether it is an organisation, a part of one or a place, and not a person, a group or a machine.
    pub fn is_unit(&self) -> bool {
        matches!(self.attribute.as_str(), "ou" | "o" | "l" | "st")
    }
}

/// Its parts from the top down, which is the reverse of how they are written.
#[derive(Clone, Debug, PartialEq)]
pub struct Dn(pub Vec<Part>);

impl Dn {
    pub fn parse(text: &str) -> Option<Self> {
        let mut rest = text.strip_prefix("LDAP://").unwrap_or(text);
        let mut parts = Vec::new();
        while !rest.is_empty() {
            let (attribute, after) = rest.split_once('=')?;
            let attribute = attribute.trim();
            let is_attribute = attribute.starts_with(|c: char| c.is_ascii_alphabetic())
                && attribute.bytes().all(|byte| byte.is_ascii_alphanumeric());
            if !is_attribute || parts.len() == MAX_PARTS {
                return None;
            }
            let value;
            (value, rest) = unescaped(after.trim_start())?;
            parts.push(Part { attribute: attribute.to_ascii_lowercase(), value });
        }
        parts.reverse();
        let is_known = |part: &Part| part.is_domain() || part.is_unit() || part.attribute == "cn";
        parts.iter().any(is_known).then_some(Self(parts))
    }
}

/// The value that `text` starts with, and what follows its comma.
fn unescaped(text: &str) -> Option<(String, &str)> {
    let mut is_quoted = text.starts_with('"');
    let mut rest = text.as_bytes().get(usize::from(is_quoted)..)?;
    let mut value = Vec::new();
    let digit = |byte: &u8| char::from(*byte).to_digit(16).map(|digit| digit as u8);
    loop {
        rest = match rest {
            [b'\\', high, low, after @ ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit() => {
                value.push(digit(high)? << 4 | digit(low)?);
                after
            }
            [b'\\', byte, after @ ..] => {
                value.push(*byte);
                after
            }
            [b'\\'] => return None,
            [b'"', after @ ..] if is_quoted => {
                is_quoted = false;
                after
            }
            [] | [b',', ..] if !is_quoted => break,
            [byte, after @ ..] => {
                value.push(*byte);
                after
            }
            [] => return None,
        };
    }
    let value = String::from_utf8(value).ok()?.trim().to_owned();
    let after = text.get(text.len() - rest.len().saturating_sub(1)..)?;
    (!value.is_empty()).then_some((value, after))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Option<Vec<String>> {
        Dn::parse(text).map(|dn| dn.0.into_iter().map(|part| part.value).collect())
    }

    #[test]
    fn escapes_and_quotes_are_undone() {
        let written = r#"OU=R\, D \+ \"Co\", ou = Z\C3\BCrich,o="A, B",DC=example"#;
        assert_eq!(values(written).unwrap(), ["example", "A, B", "Zürich", "R, D + \"Co\""]);
    }

    #[test]
    fn what_is_not_a_distinguished_name_is_refused() {
        let too_deep = "ou=a,".repeat(MAX_PARTS + 1);
        for text in ["Sales", "x=1", "ou=", "ou=a\\", "ou=\"a", "ou=a,b", "ou=\\ff", "=1+1", &too_deep] {
            assert_eq!(values(text), None, "{text}");
        }
    }
}
