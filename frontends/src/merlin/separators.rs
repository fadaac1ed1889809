//! The workshop paper prints statements with nothing but a line break between them.

use itertools::Itertools;

/// `text` with a `;` in place of each line break that ends such a statement. Every byte keeps its place.
pub(super) fn insert(mut text: String) -> String {
    let arrows =
        text.match_indices("->").chain(text.match_indices('→')).map(|found| found.0).sorted();
    let breaks = arrows.tuple_windows().filter_map(|(arrow, next)| {
        let between = &text[arrow..next];
        let mut depth = 0;
        let ends_path = |&(at, letter): &(usize, char)| {
            depth += i64::from(letter == '(') - i64::from(letter == ')');
            let (before, after) = (between[..at].trim_end(), between[at..].trim_start());
            letter == '\n'
                && depth == 0
                && !before.ends_with(['>', '→', '|'])
                && !after.starts_with(['|', '.'])
                && !after.starts_with("at ")
        };
        let end =
            between.char_indices().find(ends_path).filter(|_| !between.contains([';', '[', ']']));
        end.map(|(at, _)| arrow + at)
    });
    breaks.collect_vec().into_iter().for_each(|at| text.replace_range(at..=at, ";"));
    text
}
