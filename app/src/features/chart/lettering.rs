//! Fitting a name into a box. SVG does not wrap text, and a saved chart is read with other fonts, so this goes by the
//! letters of a wide one.

use orgtree_core::text::{grouped, squeezed};

use super::layout::{HEIGHT, Shape, WIDTH};

pub const FONT_SIZE: f64 = 12.5;
pub const INSET: f64 = 10.0;
/// Leaves the knob its room.
pub const ROOM: f64 = WIDTH - INSET - 12.0;
const LINE_HEIGHT: f64 = 15.5;
const LINES: usize = 3;

/// One line in a box.
pub struct Lettering {
    pub text: String,
    pub baseline: f64,
    pub is_key: bool,
}

fn width(text: &str) -> f64 {
    let em = |letter: char| match letter {
        'i' | 'j' | 'l' | 'I' | 'J' | ' ' | '.' | ',' | '\'' => 0.33,
        'f' | 'r' | 't' | '(' | ')' | '-' | '/' | ':' => 0.42,
        'm' | 'w' | 'M' | 'W' | '@' | '%' | 'Ж' | 'Ш' | 'Щ' | 'Ю' | '\u{1100}'..'\u{1f000}' => 1.0,
        'E' | 'F' | 'L' | 'P' | 'S' | 'T' | 'Y' | 'a'..='z' | '0'..='9' => 0.64,
        '\u{1f000}'.. => 1.3,
        _ => 0.76,
    };
    text.chars().map(em).sum::<f64>() * FONT_SIZE
}

/// The longest start of a text that fits on a line with `suffix`, and the rest.
fn split<'a>(text: &'a str, suffix: &str) -> (&'a str, &'a str) {
    let mut used = width(suffix);
    let overflows = |(_, letter): &(usize, char)| {
        used += width(letter.encode_utf8(&mut [0; 4]));
        used > ROOM
    };
    text.split_at(text.char_indices().find(overflows).map_or(text.len(), |(at, _)| at))
}

/// Breaks at spaces where it can. The last line ends in an ellipsis if more would follow.
fn wrapped(text: &str, most: usize) -> Vec<String> {
    let mut lines = Vec::new();
    let mut rest = text;
    while width(rest) > ROOM {
        if lines.len() + 1 == most {
            lines.push(format!("{}…", split(rest, "…").0));
            return lines;
        }
        let (fitting, after) = split(rest, "");
        let line = fitting.rsplit_once(' ').filter(|_| !after.starts_with(' ')).map_or(fitting, |(words, _)| words);
        lines.push(line.to_owned());
        rest = rest.split_at(line.len()).1.trim_start();
    }
    lines.push(rest.to_owned());
    lines
}

impl Shape {
    /// All that it is called.
    pub fn label(&self) -> String {
        match self {
            Self::Org { org, tag: Some(tag), .. } => format!("{} ({tag})", org.name),
            Self::Org { org, .. } => org.name.clone(),
            Self::More(_, count) => format!("{} more…", grouped(*count)),
        }
    }

    /// Its lines, centred from top to bottom. A twin's last line is its key.
    pub fn lettering(&self) -> Vec<Lettering> {
        let (name, key) = match self {
            Self::Org { org, tag, .. } => (squeezed(&org.name), tag.iter().flat_map(|tag| wrapped(tag, 1)).collect()),
            Self::More(..) => (self.label(), Vec::new()),
        };
        let name = wrapped(&name, LINES - key.len());
        let first = (HEIGHT - (name.len() + key.len() - 1) as f64 * LINE_HEIGHT) / 2.0 + 4.5;
        let named = name.len();
        let line =
            |(index, text)| Lettering { text, baseline: first + index as f64 * LINE_HEIGHT, is_key: index >= named };
        name.into_iter().chain(key).enumerate().map(line).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::wrapped;

    #[test]
    fn names_break_at_spaces_and_long_words_anywhere() {
        assert_eq!(wrapped("Sales", 3), ["Sales"]);
        assert_eq!(wrapped("EXECUTIVE OFFICE OF THE PRESIDENT", 3), ["EXECUTIVE OFFICE OF THE", "PRESIDENT"]);
        assert_eq!(wrapped(&"W".repeat(40), 2), ["W".repeat(16), "W".repeat(15) + "…"]);
    }
}
