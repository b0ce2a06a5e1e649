//! The grammar of filters and of a patch's paths, from RFC 7644 section 3.4.2.2. Both are limited in length and nesting.

use orgtree_core::{
    limits::{SCIM_FILTER_CHARS, SCIM_FILTER_LEVELS},
    text::Name,
    time::Timestamp,
};
use serde_json::Value;

use crate::{
    document::flag,
    fault::{Fault, Outcome, quoted},
    filter::{Filter, Operator},
    schema::{Attribute, AttributePath, GROUP, Kind, ResourceType},
};

/// An attribute; or some entries of a list; or one part of those.
pub struct Target {
    pub chain: AttributePath,
    pub entries: Option<Filter>,
    pub part: Option<&'static Attribute>,
}

/// The error ends a sentence that starts with "The filter" or "The path".
type Parsed<T> = Result<T, String>;

pub fn filter(kind: &'static ResourceType, text: &str) -> Outcome<Filter> {
    whole(kind, text, Parser::disjunction).map_err(|why| Fault::new("invalidFilter", format!("The filter {why}.")))
}

pub fn target(kind: &'static ResourceType, text: &str) -> Outcome<Target> {
    whole(kind, text, Parser::target).map_err(|why| Fault::new("invalidPath", format!("The path {why}.")))
}

fn whole<'a, T>(kind: &'static ResourceType, text: &'a str, read: fn(&mut Parser<'a>) -> Parsed<T>) -> Parsed<T> {
    if text.chars().nth(SCIM_FILTER_CHARS).is_some() {
        return Err(format!("must be at most {SCIM_FILTER_CHARS} characters long"));
    }
    let mut parser = Parser { kind, rest: text, levels: 0, inside: None };
    let parsed = read(&mut parser)?;
    if parser.rest.trim().is_empty() { Ok(parsed) } else { Err(parser.expected("nothing more")) }
}

struct Parser<'a> {
    kind: &'static ResourceType,
    rest: &'a str,
    levels: usize,
    /// Between square brackets: the attribute whose parts are named there.
    inside: Option<&'static Attribute>,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> String {
        match self.rest.trim() {
            "" => format!("must have {what} at its end"),
            rest => format!("must have {what} at {}", quoted(rest)),
        }
    }

    fn takes(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn next_word(&self) -> (&'a str, &'a str) {
        let rest = self.rest.trim_start();
        rest.split_at(rest.find(|c: char| c.is_whitespace() || "()[]\"".contains(c)).unwrap_or(rest.len()))
    }

    fn word(&mut self, what: &str) -> Parsed<&'a str> {
        let (word, rest) = self.next_word();
        if word.is_empty() {
            return Err(self.expected(what));
        }
        self.rest = rest;
        Ok(word)
    }

    fn takes_word(&mut self, keyword: &str) -> bool {
        let (word, rest) = self.next_word();
        word.eq_ignore_ascii_case(keyword).then(|| self.rest = rest).is_some()
    }

    fn joined(
        &mut self,
        by: &str,
        term: fn(&mut Self) -> Parsed<Filter>,
        join: fn(Vec<Filter>) -> Filter,
    ) -> Parsed<Filter> {
        let first = term(self)?;
        let mut others = Vec::new();
        while self.takes_word(by) {
            others.push(term(self)?);
        }
        Ok(if others.is_empty() { first } else { join([first].into_iter().chain(others).collect()) })
    }

    fn disjunction(&mut self) -> Parsed<Filter> {
        self.joined("or", |parser| parser.joined("and", Self::term, Filter::All), Filter::Any)
    }

    /// After an opening bracket.
    fn enclosed(&mut self, closing: char) -> Parsed<Filter> {
        self.levels += 1;
        if self.levels > SCIM_FILTER_LEVELS {
            return Err(format!("must be nested at most {SCIM_FILTER_LEVELS} levels deep"));
        }
        let filter = self.disjunction()?;
        self.levels -= 1;
        if self.takes(closing) { Ok(filter) } else { Err(self.expected(&format!("“{closing}”"))) }
    }

    fn term(&mut self) -> Parsed<Filter> {
        if self.takes_word("not") {
            return if self.takes('(') { self.enclosed(')').map(negated) } else { Err(self.expected("“(”")) };
        }
        if self.takes('(') {
            return self.enclosed(')');
        }
        match self.target()? {
            Target { chain, entries: None, .. } => self.comparison(chain),
            Target { chain, entries: Some(entries), part: None } => Ok(Filter::Within(chain, entries.into())),
            // Entra's `emails[type eq "work"].value eq "…"`, which the RFC allows only as a path.
            Target { chain, entries: Some(entries), part: Some(part) } => {
                Ok(Filter::Within(chain, Filter::All(vec![entries, self.comparison(vec![part])?]).into()))
            }
        }
    }

    fn target(&mut self) -> Parsed<Target> {
        let unknown = |name: &str| format!("names {}, which is no attribute here", quoted(name));
        let path = self.word("an attribute")?;
        let chain = match self.inside {
            Some(list) => list.part(path).map(|part| vec![part]),
            None => self.kind.resolve(path),
        };
        let chain = chain.ok_or_else(|| unknown(path))?;
        let Some(list) = chain.last().copied().filter(|last| last.is_list && self.takes('[')) else {
            return Ok(Target { chain, entries: None, part: None });
        };
        self.inside = Some(list);
        let entries = Some(self.enclosed(']')?);
        self.inside = None;
        let part = self.takes('.').then(|| self.word("an attribute")).transpose()?;
        let part = part.map(|name| list.part(name).ok_or_else(|| unknown(name))).transpose()?;
        Ok(Target { chain, entries, part })
    }

    fn comparison(&mut self, mut chain: AttributePath) -> Parsed<Filter> {
        let word = self.word("an operator")?.to_ascii_lowercase();
        let operator = match word.as_str() {
            "pr" => return Ok(Filter::Present(chain)),
            "eq" | "ne" => Operator::Equals,
            "co" => Operator::Contains,
            "sw" => Operator::StartsWith,
            "ew" => Operator::EndsWith,
            "gt" => Operator::Above,
            "ge" => Operator::AtLeast,
            "lt" => Operator::Below,
            "le" => Operator::AtMost,
            _ => return Err(format!("has {}, which is no operator", quoted(&word))),
        };
        let filter = match self.literal()? {
            None if operator == Operator::Equals => negated(Filter::Present(chain)),
            None => return Err(format!("cannot use {word} with null")),
            Some(asked) => {
                chain.extend(chain.last().and_then(|last| last.part("value")));
                // A group's name is stored as a `Name`, so it is found by whatever spelling it was sent in.
                let is_group_name = self.kind.name == GROUP.name && chain.iter().all(|it| it.name == "displayName");
                let as_stored = asked.parse::<Name>().ok().filter(|_| is_group_name && operator == Operator::Equals);
                let asked = as_stored.map_or(asked, Name::into_string);
                let value = chain.last().and_then(|attribute| typed(attribute.kind, operator, &asked));
                let value =
                    value.ok_or_else(|| format!("cannot use {word} and {} with that attribute", quoted(&asked)))?;
                Filter::Compare(chain, operator, value)
            }
        };
        Ok(if word == "ne" { negated(filter) } else { filter })
    }

    /// `None` for `null`. The quotes may be left off one word.
    fn literal(&mut self) -> Parsed<Option<String>> {
        let rest = self.rest.trim_start();
        if !rest.starts_with('"') {
            return self.word("a value").map(|word| Some(word.to_owned()).filter(|word| word != "null"));
        }
        let mut strings = serde_json::Deserializer::from_str(rest).into_iter::<String>();
        let text = strings.next().and_then(Result::ok).ok_or_else(|| self.expected("a whole JSON string"))?;
        self.rest = rest.get(strings.byte_offset()..).unwrap_or_default();
        Ok(Some(text))
    }
}

fn negated(filter: Filter) -> Filter {
    Filter::Not(filter.into())
}

/// `None` if such an attribute cannot be compared so.
fn typed(kind: Kind, operator: Operator, asked: &str) -> Option<Value> {
    let is_of_text = matches!(operator, Operator::Contains | Operator::StartsWith | Operator::EndsWith);
    match kind {
        Kind::Flag => flag(&asked.into()).filter(|_| operator == Operator::Equals).map(Value::from),
        Kind::Time => (asked.parse::<Timestamp>().is_ok() && !is_of_text).then(|| asked.into()),
        Kind::Complex(_) => None,
        Kind::Text | Kind::Exact | Kind::Link(_) => (!asked.contains('\0')).then(|| asked.into()),
    }
}
