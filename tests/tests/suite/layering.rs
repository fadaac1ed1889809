//! No top-level module of a crate imports itself by way of others.
//!
//! A name that `lib.rs` imports counts as its module's. What `lib.rs` defines is no module's, and
//! unit tests may import anything.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use itertools::Itertools;
use proc_macro2::{TokenStream, TokenTree};

/// Folders, from the root of the workspace.
const CRATES: &[&str] = &[
    "frontends",
    "backends",
    "backends/check",
    "backends/format",
    "backends/live",
    "cli",
    "cli/driver",
    "cli/lab",
];

/// The modules that each one imports.
type Imports = BTreeMap<String, BTreeSet<String>>;

#[test]
fn no_crate_has_an_import_cycle() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let cycles = CRATES.iter().flat_map(|folder| {
        let cycles = cycles(&imports(&root.join(folder).join("src")));
        cycles.into_iter().map(move |cycle| format!("{folder}: {cycle}"))
    });
    let cycles = cycles.collect_vec();
    assert!(cycles.is_empty(), "{}", cycles.join("\n"));
}

#[test]
fn a_cycle_is_found_through_re_exports_groups_and_super() {
    let files = [
        ("lib.rs", "mod a; mod b; mod c; mod d; pub use b::{inner::Old as New};"),
        ("a.rs", "use crate::{d::{c, D}, New};"),
        ("b/mod.rs", "mod inner; use super::d;"),
        ("b/inner.rs", "use super::a; fn f() { super::super::c::g() }"),
        ("c.rs", "mod inline { use super::super::a::A; }"),
        ("d.rs", "// crate::a\n#[cfg(test)] mod tests { use crate::a; }"),
    ];
    let source = tempfile::tempdir().unwrap();
    fs::create_dir(source.path().join("b")).unwrap();
    files.iter().for_each(|(name, text)| fs::write(source.path().join(name), text).unwrap());
    assert_eq!(cycles(&imports(source.path())), ["a -> b -> c -> a"]);
}

/// The shortest cycle through each module that is on one, and on none found before.
fn cycles(imports: &Imports) -> Vec<String> {
    let mut found: Vec<Vec<&String>> = Vec::new();
    for start in imports.keys() {
        let (mut ways, mut seen, mut next) = (vec![vec![start]], BTreeSet::new(), 0);
        while !found.concat().contains(&start) && next < ways.len() {
            let way = ways[next].clone();
            for to in imports[way[way.len() - 1]].iter().filter(|&to| seen.insert(to)) {
                let list = if to == start { &mut found } else { &mut ways };
                list.push([&way[..], &[to]].concat());
            }
            next += 1;
        }
    }
    found.iter().map(|cycle| cycle.iter().join(" -> ")).collect()
}

fn imports(source: &Path) -> Imports {
    let mut named = Imports::new();
    for path in entries(source).filter(|path| !["lib", "main", "bin"].contains(&stem(path))) {
        read(&path, 1, named.entry(stem(&path).to_owned()).or_default());
    }
    let mut homes: BTreeMap<_, _> = named.keys().map(|name| (name.clone(), name.clone())).collect();
    let lib = tokens(&source.join("lib.rs"));
    for start in lib.iter().positions(|token| is(token, "use")) {
        let end = start + lib[start..].iter().position(|token| is(token, ";")).unwrap();
        for path in paths(&lib[start + 1..end]) {
            let module = path.iter().find(|part| !["crate", "self"].contains(&part.as_str()));
            if let Some(module) = module.filter(|&module| named.contains_key(module)) {
                let name = &path[path.len() - 1];
                assert!(name != "*", "`{module}::*` in lib.rs hides which names are whose");
                homes.entry(name.clone()).or_insert_with(|| module.clone());
            }
        }
    }
    let resolved = named.iter().map(|(module, names)| {
        let others = names.iter().filter_map(|name| homes.get(name)).filter(|&own| own != module);
        (module.clone(), others.cloned().collect())
    });
    resolved.collect()
}

/// Adds the names at the crate's root that a file or folder uses. It is `depth` modules below that.
fn read(path: &Path, depth: usize, names: &mut BTreeSet<String>) {
    if path.is_dir() {
        entries(path).for_each(|own| read(&own, depth + usize::from(stem(&own) != "mod"), names));
    } else if path.extension().is_some_and(|extension| extension == "rs" || extension == "lalrpop")
    {
        scan(&tokens(path), depth, names);
    }
}

fn scan(tokens: &[TokenTree], depth: usize, names: &mut BTreeSet<String>) {
    for (at, token) in tokens.iter().enumerate() {
        if let TokenTree::Group(group) = token {
            let is_module = at >= 2 && is(&tokens[at - 2], "mod");
            if !(is_module && is(&tokens[at - 1], "tests")) {
                scan(&Vec::from_iter(group.stream()), depth + usize::from(is_module), names);
            }
        }
        // Each step of a path is a word and two colons.
        let steps = |word| {
            let is_step = |own: &&[TokenTree]| is(&own[0], word) && is(&own[1], ":");
            tokens[at..].chunks_exact(3).take_while(is_step).count()
        };
        let to_root = if steps("super") == depth { depth } else { steps("crate") };
        if let Some(next) = tokens.get(at + 3 * to_root).filter(|_| to_root > 0) {
            names.extend(paths(std::slice::from_ref(next)).into_iter().map(|own| own[0].clone()));
        }
    }
}

/// The paths of a use tree, each ending in the name that it is known by.
fn paths(tree: &[TokenTree]) -> Vec<Vec<String>> {
    match tree {
        [] => Vec::new(),
        [TokenTree::Group(group), ..] => {
            Vec::from_iter(group.stream()).split(|token| is(token, ",")).flat_map(paths).collect()
        }
        [last] => vec![vec![last.to_string()]],
        [first, rest @ ..] if is(first, ":") || is(first, "as") => paths(rest),
        [first, rest @ ..] => {
            paths(rest).into_iter().map(|path| [vec![first.to_string()], path].concat()).collect()
        }
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    match token {
        TokenTree::Ident(word) => word == text,
        TokenTree::Punct(mark) => text.chars().eq([mark.as_char()]),
        _ => false,
    }
}

fn tokens(path: &Path) -> Vec<TokenTree> {
    let stream = fs::read_to_string(path).unwrap().parse::<TokenStream>();
    stream.unwrap_or_else(|error| panic!("{}: {error}", path.display())).into_iter().collect()
}

fn entries(folder: &Path) -> impl Iterator<Item = std::path::PathBuf> {
    let all = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    all.filter(|path| stem(path) != "tests")
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}
