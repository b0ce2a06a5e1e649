//! The chart as an SVG file that stands alone.

use std::fmt::Write;

use super::{
    layout::{Card, HEIGHT, Layout, WIDTH},
    lettering::{FONT_SIZE, INSET, Lettering, ROOM},
};

const MARGIN: f64 = 20.0;

/// XML has no way to write the last two.
fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}")
}

pub fn svg(layout: &Layout) -> String {
    let Layout { cards, edges, frames, .. } = layout;
    let (width, height) = (layout.width + 2.0 * MARGIN, layout.height + 2.0 * MARGIN);
    let mut svg = format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="{FONT_SIZE}">
<rect width="{width}" height="{height}" fill="#fff"/>
<g transform="translate({MARGIN} {MARGIN})">
<path d="{frames}" fill="#f7f7f9" stroke="#c9cbd6"/>
<path d="{edges}" fill="none" stroke="#8a8d9e"/>
"##
    );
    for Card { shape, x, y } in cards {
        let _ = write!(
            svg,
            r##"<g transform="translate({x} {y})"><title>{}</title><rect width="{WIDTH}" height="{HEIGHT}" rx="7" fill="#fff" stroke="#8a8d9e"/><svg x="{INSET}" width="{ROOM}" height="{HEIGHT}">"##,
            escaped(&shape.label())
        );
        for Lettering { text, baseline, is_key } in shape.lettering() {
            let colour = if is_key { "#5c5f70" } else { "#1b1c24" };
            let _ = write!(svg, r#"<text y="{baseline}" fill="{colour}">{}</text>"#, escaped(&text));
        }
        svg += "</svg></g>\n";
    }
    svg + "</g>\n</svg>\n"
}
