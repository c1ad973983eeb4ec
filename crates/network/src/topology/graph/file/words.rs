//! The lines and words of both formats.

use crate::text::is_blank;

/// Each line that says anything, with its number and without its comment. One that ends in a
/// backslash goes on in the next.
pub(super) fn lines(text: &str) -> Vec<(usize, String)> {
    let (mut lines, mut goes_on) = (Vec::<(usize, String)>::new(), false);
    for (number, line) in (1..).zip(text.lines()) {
        let line = line.split('#').next().unwrap_or(line);
        let start = line.trim_end_matches(is_blank).strip_suffix('\\');
        match lines.last_mut().filter(|_| goes_on) {
            Some((_, earlier)) => earlier.push_str(start.unwrap_or(line)),
            None => lines.push((number, start.unwrap_or(line).to_owned())),
        }
        goes_on = start.is_some();
    }
    lines.retain(|(_, line)| !line.chars().all(|c| is_blank(c) || ",;\"".contains(c)));
    lines
}

/// Splits at blanks, commas and semicolons, except within brackets or quotation marks, which are
/// dropped. `KEY = VALUE` is one word.
pub(super) fn split(line: &str) -> Vec<String> {
    let (mut words, mut in_brackets, mut in_quotes) = (Vec::<String>::new(), false, false);
    let mut is_apart = true;
    for character in line.chars() {
        in_brackets = character == '[' || in_brackets && character != ']';
        if matches!(character, '"' | '\u{201c}' | '\u{201d}') {
            in_quotes = !in_quotes;
        } else if !in_brackets && !in_quotes && (is_blank(character) || ",;".contains(character)) {
            is_apart = true;
        } else {
            let joins = |word: &&mut String| !is_apart || character == '=' || word.ends_with('=');
            match words.last_mut().filter(joins) {
                Some(word) => word.push(character),
                None => words.push(character.into()),
            }
            is_apart = false;
        }
    }
    let trimmed = words.iter().map(|word| word.trim_matches(is_blank));
    Vec::from_iter(trimmed.filter(|word| !word.is_empty()).map(str::to_owned))
}
