//! Keeps a sentence or a path in order around right-to-left names.
//!
//! A browser lays out two such names, and the punctuation or digits after one, as a single run from the right: "from A,
//! B" would read as "from B, A". A name in an element of its own is isolated by the styles. This is for those in a text,
//! such as the server's sentences.

const LEFT_TO_RIGHT_MARK: char = '\u{200e}';

fn is_right_to_left(letter: char) -> bool {
    matches!(letter,
        '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}'
        | '\u{10800}'..='\u{10fff}' | '\u{1e800}'..='\u{1efff}')
}

/// One of these that a name leaves open would turn the rest of the text around.
fn sets_direction(letter: char) -> bool {
    matches!(letter, '\u{200f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Ends each right-to-left run at the next punctuation between words.
pub fn bidi_safe(text: impl Into<String>) -> String {
    let text = text.into();
    if text.is_ascii() {
        return text;
    }
    let mut letters = text.chars().filter(|letter| !sets_direction(*letter)).peekable();
    let mut ordered = String::new();
    let mut is_in_run = false;
    while let Some(letter) = letters.next() {
        let separates = ",.:;/·”".contains(letter) && letters.peek().is_none_or(|next| *next == ' ');
        if is_in_run && separates {
            ordered.push(LEFT_TO_RIGHT_MARK);
        }
        is_in_run = is_right_to_left(letter) || (is_in_run && !separates && !letter.is_alphabetic());
        ordered.push(letter);
    }
    ordered
}

#[cfg(test)]
mod tests {
    use super::bidi_safe;

    #[test]
    fn a_run_ends_where_its_name_does() {
        let marked = |text: &str| bidi_safe(text).replace('\u{200e}', "|");
        assert_eq!(marked("אב / גד 5 · 17"), "אב |/ גד 5 |· 17");
        assert_eq!(marked("Lost by אב, גד and Zoë."), "Lost by אב|, גד and Zoë.");
        assert_eq!(marked("Moved \u{202e}Sales to Legal."), "Moved Sales to Legal.");
        assert_eq!(marked("גרסה 1.5"), "גרסה 1.5");
    }
}
