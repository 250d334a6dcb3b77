//! The page, and the pieces of HTML that its sections share.

use std::fmt::{self, Display, Write};

use crate::numbers::or_absent;

/// No name is longer on the page.
const NAME_LIMIT: usize = 200;

/// Text that is shown as it is, in an element or an attribute.
pub(crate) struct Text<T>(pub(crate) T);

impl<T: Display> Display for Text<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.to_string().chars().try_for_each(|c| match c {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ => f.write_char(if c.is_control() { ' ' } else { c }),
        })
    }
}

/// At most so many characters of a text.
pub(crate) fn clipped(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
        None => text.into(),
    }
}

/// A user's name for something, in HTML.
pub(crate) fn name(text: &str) -> String {
    Text(clipped(text, NAME_LIMIT)).to_string()
}

/// `body` is HTML.
pub(crate) fn page(title: &str, subtitle: &str, body: &str) -> String {
    let (title, subtitle, style) = (name(title), Text(subtitle), include_str!("style.css"));
    format!(
        r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title} · Itinera</title>
<style>
{style}</style>
<header><h1>{title}</h1><p>{subtitle}</p></header>
<main>
{body}</main>
</html>
"#
    )
}

/// A card with a title and a caption around `body`, which is HTML. `class` may be `wide`.
pub(crate) fn section(id: &str, class: &str, title: &str, caption: &str, body: &str) -> String {
    format!(
        "<section id=\"{id}\" class=\"{class}\"><h2>{}</h2><p>{}</p>\n{body}</section>\n",
        Text(title),
        Text(caption)
    )
}

/// The cells are HTML. The first `names` columns are text, and the others numbers.
pub(crate) fn table(
    header: &[&str],
    names: usize,
    rows: impl Iterator<Item = Vec<String>>,
) -> String {
    let line = |tag: &str, cells: Vec<String>| {
        let cell = |(column, cell): (usize, &String)| {
            format!("<{tag}{}>{cell}</{tag}>", if column < names { " class=\"name\"" } else { "" })
        };
        format!("<tr>{}</tr>\n", cells.iter().enumerate().map(cell).collect::<String>())
    };
    let (header, rows) = (
        line("th", header.iter().map(|title| name(title)).collect()),
        rows.map(|cells| line("td", cells)),
    );
    format!("<div class=\"scroll\"><table>{header}{}</table></div>", rows.collect::<String>())
}

/// A bar that is so full, with a text beside it.
pub(crate) fn bar(share: f64, text: &str) -> String {
    format!(
        "{}<span class=\"bar\"><i style=\"width:{:.1}%\"></i></span>",
        Text(text),
        100.0 * share.clamp(0.0, 1.0)
    )
}

/// A share such as a utilisation, as a bar with its percentage.
pub(crate) fn share(share: Option<f64>) -> String {
    or_absent(share, |share| bar(share, &format!("{:.1}%", 100.0 * share)))
}

/// The names of a chart's series, each in its colour.
pub(crate) fn legend<'a>(series: impl Iterator<Item = &'a str>) -> String {
    keyed(series.enumerate())
}

/// The same, for series that have chosen their colours.
pub(crate) fn keyed<'a>(series: impl Iterator<Item = (usize, &'a str)>) -> String {
    let entries = series
        .map(|(index, label)| format!("<span><i class=\"s{index}\"></i>{}</span>", name(label)));
    format!("<div class=\"legend\">{}</div>", entries.collect::<String>())
}
