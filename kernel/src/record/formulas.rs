//! Keeps a spreadsheet from running users' names as formulas.
//!
//! An apostrophe goes before a `=`, `+`, `-` or `@` that starts a cell, unless the cell is a number.
//! Spreadsheets that are set to other separators also start a cell after a semicolon, a tab or a
//! line break, whatever the quotes. Text that already has apostrophes before such a sign gets one
//! more, so that the guard can be taken off again without changing anyone's text.

use std::borrow::Cow;

const SIGNS: &[u8] = b"=+-@";

/// Whether text starts with a sign, after any apostrophes.
fn leads_to_sign(text: &[u8]) -> bool {
    text.iter().find(|&&byte| byte != b'\'').is_some_and(|byte| SIGNS.contains(byte))
}

/// Guards the CSV rows that lie in `text` from `start` on.
pub fn guard(text: &mut Vec<u8>, start: usize) {
    let (mut at, mut is_quoted, mut is_at_start) = (start, false, true);
    while let Some(&byte) = text.get(at) {
        match byte {
            b'"' => is_quoted = !is_quoted,
            b' ' => {}
            b',' => is_at_start = !is_quoted,
            b';' | b'\t' | b'\r' | b'\n' => is_at_start = true,
            _ => {
                if is_at_start
                    && leads_to_sign(&text[at..])
                    && (is_quoted || !is_number(&text[at..]))
                {
                    text.insert(at, b'\'');
                }
                is_at_start = false;
            }
        }
        at += 1;
    }
}

fn is_number(rest: &[u8]) -> bool {
    let cell = rest.split(|byte| b",\n".contains(byte)).next().unwrap_or_default();
    str::from_utf8(cell).is_ok_and(|cell| cell.parse::<f64>().is_ok_and(f64::is_finite))
}

/// A cell's text without the apostrophes that [`guard`] has put into it.
pub fn unguarded(cell: &str) -> Cow<'_, str> {
    if !cell.contains('\'') {
        return cell.into();
    }
    let mut is_at_start = true;
    let kept = cell.char_indices().filter(|&(at, c)| {
        let is_guard = is_at_start && c == '\'' && leads_to_sign(&cell.as_bytes()[at..]);
        is_at_start =
            matches!(c, ';' | '\t' | '\r' | '\n') || is_at_start && matches!(c, '"' | ' ');
        !is_guard
    });
    kept.map(|(_, c)| c).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_what_could_start_a_formula_is_guarded() {
        for (row, guarded) in [
            ("=1+1,@a,+b,-c\n", "'=1+1,'@a,'+b,'-c\n"),
            ("-1.5,+2,-1e-7,shop-0,\"a,-b\"\n", "-1.5,+2,-1e-7,shop-0,\"a,-b\"\n"),
            ("\"=A(1,2)\", =b,c;=d,\"-1,A1\"\n", "\"'=A(1,2)\", '=b,c;'=d,\"'-1,A1\"\n"),
            ("-1+1,\t=a,-inf\n", "'-1+1,\t'=a,'-inf\n"),
        ] {
            let mut text = row.as_bytes().to_vec();
            guard(&mut text, 0);
            assert_eq!(String::from_utf8(text).unwrap(), guarded);
        }
    }

    #[test]
    fn every_short_text_comes_back_from_its_guarded_cell() {
        const LETTERS: [char; 9] = ['=', '-', '1', '\'', '"', ' ', ',', ';', '\n'];
        for number in 0..9usize.pow(4) {
            let text: String =
                (0..4).map(|place| LETTERS[number / 9usize.pow(place) % 9]).collect();
            let mut writer = csv::Writer::from_writer(Vec::new());
            writer.write_record(["first", &text]).unwrap();
            let mut row = writer.into_inner().unwrap();
            guard(&mut row, 0);
            assert_eq!(unguarded(&csv::Reader::from_reader(&row[..]).headers().unwrap()[1]), text);
        }
    }
}
