use std::fmt;
use std::ops::Range;

/// Characters of a long line that are shown on each side of the fault.
const CONTEXT: usize = 60;

/// What is wrong with a network, and where in its text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct SpecError {
    message: String,
    span: Option<Range<usize>>,
    excerpt: Option<String>,
}

impl SpecError {
    pub fn new(message: impl fmt::Display) -> SpecError {
        SpecError {
            message: message.to_string(),
            span: None,
            excerpt: None,
        }
    }

    pub(crate) fn at(span: &Range<usize>, message: impl fmt::Display) -> SpecError {
        SpecError {
            span: Some(span.clone()),
            ..SpecError::new(message)
        }
    }

    /// Where in the text the fault is.
    pub(crate) fn start(&self) -> Option<usize> {
        self.span.as_ref().map(|span| span.start)
    }

    /// Names what the fault is in, instead of quoting it.
    pub(crate) fn within(self, origin: impl fmt::Display) -> SpecError {
        SpecError::new(format!("{origin}: {}", self.message))
    }

    /// Quotes the place in `source`, the text that the span refers to.
    pub(crate) fn quoting(mut self, source: &str, file: Option<&str>) -> SpecError {
        let mut place = file.map(str::to_owned);
        if let Some(span) = self.span.take() {
            let start = source.floor_char_boundary(span.start);
            let end = source.floor_char_boundary(span.end).max(start);
            let line = source[..start].matches('\n').count() + 1;
            place = place.map(|file| format!("{file}, line {line}"));
            self.excerpt = Some(underline(source, start..end));
        }
        if let Some(place) = place {
            self.message = format!("{place}: {}", self.message);
        }
        self
    }
}

fn underline(source: &str, span: Range<usize>) -> String {
    let is_break = |c: &char| matches!(c, '\n' | '\r');
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let mut before: Vec<char> = (source[..span.start].chars().rev())
        .take_while(|c| !is_break(c))
        .take(CONTEXT)
        .collect();
    before.reverse();
    let marked = source[span.clone()].chars().take_while(|c| !is_break(c));
    let width = marked.take(CONTEXT).count();
    let rest = source[span.start..].chars().take_while(|c| !is_break(c));
    let indent = " ".repeat(before.len());
    let line: String = (before.into_iter().chain(rest.take(width + CONTEXT)))
        .map(visible)
        .collect();
    format!("  {line}\n  {indent}{}", "^".repeat(width.max(1)))
}

impl fmt::Display for SpecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.excerpt.iter().try_for_each(|e| write!(f, "\n{e}"))
    }
}
