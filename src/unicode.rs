//! Unicode normalisation. A browser has the tables already, so the client uses those and is a tenth smaller.

pub use self::tables::*;

#[cfg(not(all(feature = "browser", target_arch = "wasm32")))]
mod tables {
    use unicode_normalization::UnicodeNormalization;
    pub use unicode_normalization::char::is_combining_mark as is_mark;

    pub fn composed(text: &str) -> String {
        text.nfc().collect()
    }

    pub fn decomposed(text: &str) -> String {
        text.nfd().collect()
    }
}

#[cfg(all(feature = "browser", target_arch = "wasm32"))]
mod tables {
    use js_sys::{JsString, RegExp};

    pub fn composed(text: &str) -> String {
        JsString::from(text).normalize("NFC").into()
    }

    pub fn decomposed(text: &str) -> String {
        JsString::from(text).normalize("NFD").into()
    }

    pub fn is_mark(letter: char) -> bool {
        RegExp::new(r"\p{M}", "u").test(&letter.to_string())
    }
}
