//! Puts the page together. Users' text is only ever in JSON, which the script shows as text.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::Serialize;

use crate::page::BEGINNING;

/// A longer part is compressed.
const LONGEST_PLAIN: usize = 16 << 10;
const COMPRESSION: u8 = 3;

/// In an order in which each comes after those that it imports.
const MODULES: [&str; 7] = [
    include_str!("page/data.js"),
    include_str!("page/elements.js"),
    include_str!("page/camera.js"),
    include_str!("page/map.js"),
    include_str!("page/automata.js"),
    include_str!("page/details.js"),
    include_str!("page/main.js"),
];

fn plain(id: &str, json: &str) -> String {
    format!(
        "<script id=\"{id}\" type=\"application/json\">{}</script>\n",
        json.replace('<', "\\u003c")
    )
}

/// An element that holds `value` for the script.
pub(super) fn part(id: &str, value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("a part holds only strings, numbers and lists");
    if json.len() <= LONGEST_PLAIN {
        return plain(id, &json);
    }
    let packed = miniz_oxide::deflate::compress_to_vec_zlib(json.as_bytes(), COMPRESSION);
    format!("<script id=\"{id}\" type=\"application/zlib\">{}</script>\n", STANDARD.encode(packed))
}

pub(super) fn assemble(overview: &serde_json::Value, parts: &[String]) -> String {
    // Joined, the modules share one scope and so lose the imports with which they begin.
    let script = MODULES.map(|module| module.rsplit(".js\";").next().unwrap_or(module)).concat();
    let style = format!("<style>\n{}</style>", include_str!("page/style.css"));
    let body = include_str!("page/body.html").replace("<style></style>", &style);
    let (overview, parts) = (plain("overview", &overview.to_string()), parts.concat());
    format!("{BEGINNING}{body}{overview}{parts}<script type=\"module\">\n{script}</script>\n")
}
