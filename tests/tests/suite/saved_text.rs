//! However a file was saved or pasted, it means what the clean one does.

use coder_frontends::read_text;
use coder_nta::Sources;
use coder_tests::{Output, coder, project};
use serde_json::Value;

use crate::samples;

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    let high = [('“', 0x93), ('”', 0x94), ('‘', 0x91), ('’', 0x92), ('–', 0x96)];
    let byte = |c| {
        high.iter().find(|own| own.0 == c).map_or_else(|| u8::try_from(c).unwrap(), |own| own.1)
    };
    text.chars().map(byte).collect()
}

/// With the quotes and dashes of a word processor.
fn curled(text: &str) -> String {
    let mut is_open = false;
    let curl = |c| {
        is_open ^= "\"'".contains(c);
        match (c, is_open) {
            ('"', true) => '“',
            ('"', false) => '”',
            ('\'', true) => '‘',
            ('\'', false) => '’',
            _ => c,
        }
    };
    text.replace("--", "–").replace("->", "–>").chars().map(curl).collect()
}

fn typeset(text: &str) -> String {
    let symbols = [
        ("->", "→"),
        ("<-", "←"),
        (">>", "≫"),
        ("!=", "≠"),
        ("--", "—"),
        ("-", "−"),
        ("*", "∗"),
        ("fi", "ﬁ"),
    ];
    curled(&symbols.iter().fold(text.to_owned(), |text, (plain, set)| text.replace(plain, set)))
}

fn ways(text: &str) -> [(&'static str, Vec<u8>); 13] {
    let (marked, crlf) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    let worst = format!("\u{feff}{}", typeset(crlf.trim_end()).replace(' ', "\u{a0}"));
    [
        ("UTF-8 with a mark", marked.clone().into()),
        ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
        ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
        ("UTF-16LE with no mark", utf16(text, u16::to_le_bytes)),
        ("UTF-16BE with no mark", utf16(text, u16::to_be_bytes)),
        ("UTF-32", marked.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect()),
        ("Windows-1252", windows_1252(&curled(&crlf))),
        ("CRLF", crlf.into()),
        ("CR", text.replace('\n', "\r").into()),
        ("no final newline", text.trim_end().into()),
        ("no-break spaces", text.replace(' ', "\u{a0}").into()),
        ("pasted from a PDF", typeset(text).into()),
        ("all at once", utf16(&worst, u16::to_le_bytes)),
    ]
}

const PROJECT: [(&str, &str); 8] = [
    (
        "coder.toml",
        "programs = [\"a.mln\",\"b.snap\",\"c.py\"]\ntopology = 'a.dot'\ndemands = \"list.csv\"\nany-source = true\n\n[fields.flag]\nbits = 1\n",
    ),
    ("a.dot", samples::DOT),
    samples::DEMANDS[1],
    (
        "a.mln",
        "(* défi *)\n[ x : (tcpDst != 22 and ipDst = h_Sion) -> .* \"Genève\" .* ],\nmax(x, 9 Gbps)\n",
    ),
    ("b.snap", "# défi\nif dstport = 53 then first-seen[srcip]--\nelse last[dstip] <- -1\n"),
    (
        "c.py",
        "from pyretic.lib.corelib import *\nfrom ports import BARRED\n\ndef main():\n    \"\"\"A filter.\"\"\"\n    return identity >> ~match(srcip='10.0.0.2', dstport=BARRED)\n",
    ),
    ("ports.py", "BARRED = 24 - 1\n"),
    ("a.test", "send udp h_Bern -> \"h_Genève\"\n  delivered to h_Genève\n"),
];

#[test]
fn each_format_saved_in_each_way_reads_as_the_clean_text() {
    let ir = coder!(project(&PROJECT), "build --emit nta").succeeded().stdout;
    let others = [
        ("weights.intra", samples::ROCKETFUEL),
        ("topo.txt", samples::SNAP_TEXT),
        ("topology.json", samples::P4_TUTORIAL),
        ("a.nta", &ir),
    ];
    for (name, text) in
        samples::WHOLE.iter().chain(&samples::DEMANDS).chain(&PROJECT).chain(&others)
    {
        for (way, bytes) in ways(text) {
            let mut sources = Sources::default();
            let source = read_text(name, bytes, &mut sources).unwrap();
            assert_eq!(sources.text(source), *text, "{name}, {way}");
        }
    }
}

#[test]
fn a_project_saved_in_another_way_builds_the_same_folder() {
    let folder = project(&PROJECT);
    coder!(&folder, "build -o clean").succeeded();
    let clean = Output::read(&folder.path().join("clean"));
    let save = |name: &str, text: &str, way: &str| {
        let bytes = ways(text).into_iter().find(|own| own.0 == way).unwrap().1;
        std::fs::write(folder.path().join(name), bytes).unwrap();
    };
    for way in ["Windows-1252", "all at once"] {
        PROJECT.iter().for_each(|(name, text)| save(name, text, way));
        coder!(&folder, "build").succeeded();
        assert!(Output::read(&folder.path().join("out")).files == clean.files, "{way}");
        assert!(!coder!(&folder, "test").succeeded().stderr.contains("stale"));
    }
    let switch = clean.manifest.switches.iter().find(|own| own.plane == "openflow").unwrap();
    save("dump", clean.switch_file(&switch.name, ".flows").unwrap(), "UTF-16LE");
    coder!(&folder, format!("verify out --flows {}=dump", switch.name)).succeeded();
    coder!(&folder, "trace", "udp h_Bern\u{a0}→ “h_Sion”").succeeded();
    coder!(&folder, "check --compose", "a + (b ≫ c)").succeeded();
}

#[test]
fn an_error_keeps_its_line_and_column() {
    let folder = project(&[("a.dot", samples::DOT)]);
    for (way, bytes) in ways("(* é *)\n[ first : (tcpDst != 1) -> .* Zion .* ]\n") {
        std::fs::write(folder.path().join("a.mln"), bytes).unwrap();
        let said = coder!(&folder, "check a.mln --message-format json").stderr;
        let label = &serde_json::from_str::<Value>(&said).unwrap()["labels"][0];
        // Three symbols are each one character where the clean file has two.
        let column = if way.contains("PDF") || way == "all at once" { 28 } else { 31 };
        let place = ["line", "column", "end_column"].map(|key| label[key].as_u64().unwrap());
        assert_eq!(place, [2, column, column + 4], "{way}");
        let shown = coder!(&folder, "check a.mln").refused("name::unknown").stderr;
        assert!(shown.contains(&format!("a.mln:2:{column}]")), "{way}: {shown}");
    }
}

#[test]
fn bytes_that_are_not_one_text_are_refused_with_the_cause() {
    for (bytes, cause, line) in [
        (&b"caf\xc3\xa9\ncaf\xe9"[..], "mixes UTF-8", Some(2)),
        (b"\xef\xbb\xbfa\r\n\xe9", "begins as UTF-8", Some(2)),
        (b"\xff\xfea\0b", "UTF-16 that is damaged", Some(1)),
        (b"\xff\xfe\n\0\0\xd8a\0", "UTF-16 that is damaged", Some(2)),
        (b"a plain first line\nb\0\n\0", "zero byte", Some(2)),
        (b"a\x81", "is not UTF-8", Some(1)),
        (b"PK\x03\x04", "workbook", None),
        (b"\x1f\x8b\x08", "gzip", None),
    ] {
        let mut sources = Sources::default();
        let error = read_text("a", bytes.to_vec(), &mut sources).unwrap_err();
        assert!(error.message.contains(cause), "{error:?}");
        assert_eq!(error.labels.first().map(|label| sources.line(label.span)), line);
    }
}
