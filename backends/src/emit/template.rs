//! Fixed text with holes.

/// `template` with each `@name@` replaced. A hole alone on its line may take any number of lines,
/// which get its indentation.
pub(super) fn fill(template: &str, holes: &[(&str, String)]) -> String {
    let mut text = String::new();
    for line in template.lines() {
        let name = line.trim().strip_prefix('@').and_then(|rest| rest.strip_suffix('@'));
        match holes.iter().find(|hole| Some(hole.0) == name) {
            Some((_, lines)) => text.extend(lines.lines().map(|inner| {
                format!("{}{inner}", &line[..line.len() - line.trim_start().len()])
                    .trim_end()
                    .to_owned()
                    + "\n"
            })),
            None => {
                text += &(holes.iter().fold(line.to_owned(), |line, (name, value)| {
                    line.replace(&format!("@{name}@"), value)
                }) + "\n")
            }
        }
    }
    text
}
