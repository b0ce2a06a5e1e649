//! What to ask a trigram index for. A search costs as much as the lists of its trigrams are long, and trigrams that
//! overlap say little more than those that do not.

pub const TRIGRAM: usize = 3;

/// Cuts text wherever a whole trigram of letters or digits lies on each side. A lone separator there is left out.
/// A name that holds the text holds every piece, in this order.
pub fn pieces(text: &str) -> Vec<String> {
    let letters: Vec<char> = text.chars().collect();
    let is_trigram_at = |at: usize| {
        letters.get(at..at + TRIGRAM).is_some_and(|trigram| trigram.iter().all(|letter| letter.is_alphanumeric()))
    };
    let mut pieces = Vec::new();
    let mut piece = String::new();
    for (at, letter) in letters.iter().enumerate() {
        let may_end = piece.chars().count() >= TRIGRAM && is_trigram_at(at - TRIGRAM);
        let is_separator = !letter.is_alphanumeric();
        let ends = may_end && is_trigram_at(at + usize::from(is_separator));
        if ends {
            pieces.push(std::mem::take(&mut piece));
        }
        piece.extend((!ends || !is_separator).then_some(letter));
    }
    pieces.push(piece);
    pieces
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_piece_holds_a_trigram_and_short_words_keep_their_neighbours() {
        for (text, expected) in [
            ("annual report", &["ann", "ual", "rep", "ort"][..]),
            ("invoice 12345", &["inv", "oice", "12345"]),
            ("item 5 7", &["item 5 7"]),
            ("a 1234", &["a 1234"]),
            ("αθηνα - 100%", &["αθηνα - 100%"]),
        ] {
            assert_eq!(super::pieces(text), expected);
        }
    }
}
