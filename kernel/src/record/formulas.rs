//! Keeps a spreadsheet from running users' names as formulas.
//!
//! An apostrophe goes before a `=`, `+`, `-` or `@` that starts a cell, unless the cell is a number.
//! Spreadsheets that are set to other separators also start a cell after a semicolon, a tab or a
//! line break, whatever the quotes.

const SIGNS: [char; 4] = ['=', '+', '-', '@'];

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
                    && SIGNS.contains(&byte.into())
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

/// A cell's text without the apostrophe that may have been put at its start.
pub fn unguarded(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(SIGNS)).unwrap_or(cell)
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
}
