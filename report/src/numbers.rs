//! Numbers as people read them.

use std::cmp::Ordering;

/// A number to so many digits.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits - 1).parse().unwrap_or(value) + 0.0;
    if rounded == 0.0 || (1e-6..1e15).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A time to three digits, in a unit that suits it.
pub fn seconds(seconds: f64) -> String {
    let (scale, unit) = time_unit(seconds);
    format!("{} {unit}", significant(seconds / scale, 3))
}

/// The unit that suits a time, and its seconds.
pub(crate) fn time_unit(seconds: f64) -> (f64, &'static str) {
    const UNITS: [(f64, f64, &str); 6] = [
        (172_800.0, 86_400.0, "d"),
        (7200.0, 3600.0, "h"),
        (120.0, 60.0, "min"),
        (1.0, 1.0, "s"),
        (1e-3, 1e-3, "ms"),
        (1e-9, 1e-6, "us"),
    ];
    UNITS
        .into_iter()
        .find(|(from, ..)| seconds >= *from)
        .map_or((1.0, "s"), |(_, scale, unit)| (scale, unit))
}

/// A mean and the half-width of its interval, both to the second digit of that.
pub fn with_margin(mean: f64, margin: Option<f64>) -> String {
    let Some(margin) = margin else { return significant(mean, 6) };
    if margin > mean.abs() * 1e-9 {
        let decimals = (1.0 - margin.log10().floor()).clamp(0.0, 15.0) as usize;
        format!("{mean:.decimals$} ± {margin:.decimals$}")
    } else {
        format!("{} ± 0", significant(mean, 6))
    }
}

/// What follows an estimate that rests on fewer than `all` runs, since the others lack its metric.
pub fn of_runs(runs: usize, all: usize) -> String {
    if runs < all { format!(" ({runs} of {all} runs)") } else { String::new() }
}

/// A statistic that has no value, such as a mean of nothing.
pub(crate) const ABSENT: &str = "–";

/// A statistic as `show` writes it, if it has a value.
pub(crate) fn or_absent(value: Option<f64>, show: impl FnOnce(f64) -> String) -> String {
    value.map_or(ABSENT.into(), show)
}

/// Orders statistics from the greatest down, with those that have no value last.
pub(crate) fn greatest_first(one: Option<f64>, other: Option<f64>) -> Ordering {
    let [one, other] = [one, other].map(|value| value.unwrap_or(f64::NEG_INFINITY));
    other.total_cmp(&one)
}

/// An amount with its unit, to the digits that a glance needs.
pub(crate) fn quantity(value: f64, unit: &str) -> String {
    match unit {
        "s" if value >= 0.0 => seconds(value),
        _ if (1e3..1e15).contains(&value.abs()) => format!("{} {unit}", grouped(value.round())),
        _ => format!("{} {unit}", significant(value, 3)),
    }
    .trim_end()
    .into()
}

pub(crate) fn bytes(bytes: f64) -> String {
    let power = (bytes.max(1.0).log10() as usize / 3).min(5);
    format!(
        "{} {}",
        significant(bytes / 1e3f64.powi(power as i32), 3),
        ["B", "kB", "MB", "GB", "TB", "PB"][power]
    )
}

/// With commas between the thousands of its whole part.
pub(crate) fn grouped(number: impl ToString) -> String {
    let mut text = number.to_string();
    let sign = usize::from(text.starts_with('-'));
    let digits = text.bytes().skip(sign).take_while(u8::is_ascii_digit).count();
    (1..digits)
        .rev()
        .filter(|at| (digits - at) % 3 == 0)
        .for_each(|at| text.insert(sign + at, ','));
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_show_the_digits_that_matter() {
        assert_eq!(with_margin(0.117_349, Some(0.001_26)), "0.1173 ± 0.0013");
        assert_eq!(with_margin(12_345.6, Some(250.0)), "12346 ± 250");
        assert_eq!([with_margin(0.117, Some(0.0)), with_margin(2.0, None)], ["0.117 ± 0", "2"]);
        assert_eq!(
            [bytes(999.0), bytes(1_234_567.0), seconds(0.0204)],
            ["999 B", "1.23 MB", "20.4 ms"]
        );
        assert_eq!(
            [grouped(1_234_567), grouped("1234.5678"), grouped(-123), grouped(-1234)],
            ["1,234,567", "1,234.5678", "-123", "-1,234"]
        );
    }
}
