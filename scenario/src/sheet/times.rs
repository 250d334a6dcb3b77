//! A column of times: spans from the start, or dates that count from the earliest.

use itinera_kernel::Duration;
use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::fmt::strtime;

use super::{Column, Sheet};
use crate::error::ScenarioError;

/// How a time is written. A column has one way, since two would have different zeros.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Span,
    /// Without a zone. Days then have 24 hours.
    Date,
    Zoned,
}

/// With its nanoseconds.
type Reading = (Form, i128);

fn local(date: DateTime) -> Option<Reading> {
    Some((Form::Date, date.duration_since(DateTime::MIN).as_nanos()))
}

fn zoned(time: Timestamp) -> Reading {
    (Form::Zoned, time.as_nanosecond())
}

fn of_day(time: Time) -> Reading {
    (Form::Span, time.duration_since(Time::midnight()).as_nanos())
}

fn span(text: &str) -> Option<Reading> {
    text.parse::<Duration>().ok().map(|span| (Form::Span, span.as_nanos().into()))
}

/// Digits alone are never taken for a date.
fn usual(text: &str) -> Option<Reading> {
    if text.as_bytes().get(4).is_some_and(|mark| b"-/".contains(mark)) {
        let text = text.replacen('/', "-", 2);
        return text.parse().ok().map(zoned).or_else(|| local(text.parse().ok()?));
    }
    let clocks = ["%H:%M:%S%.f", "%I:%M:%S%.f %p", "%I:%M %p"];
    span(text).or_else(|| {
        clocks.into_iter().find_map(|clock| Time::strptime(clock, text).ok()).map(of_day)
    })
}

/// A time whose day has a cell of its own. A pattern is for the two together, or for one of them.
fn on_date(
    date: &str,
    time: &str,
    pattern: Option<&str>,
    alone: Option<Reading>,
) -> Option<Reading> {
    const DAY: i128 = 86_400_000_000_000;
    // Without a date, this could be minutes and seconds.
    let clock = || Time::strptime("%H:%M", time).ok().map(of_day);
    let whole = pattern.and_then(|pattern| by_pattern(pattern, &format!("{date} {time}")));
    match whole.or(alone).or_else(|| usual(time)).or_else(clock)? {
        (Form::Span, since) => {
            let day = pattern.and_then(|pattern| by_pattern(pattern, date)).or_else(|| usual(date));
            day.filter(|day| day.0 == Form::Date).map(|(form, day)| (form, day - day % DAY + since))
        }
        dated => Some(dated),
    }
}

fn by_pattern(pattern: &str, text: &str) -> Option<Reading> {
    let parts = strtime::parse(pattern, text).ok()?;
    let has_date = parts.year().is_some() || parts.month().is_some() || parts.day().is_some();
    (parts.to_timestamp().ok().map(zoned))
        .or_else(|| local(parts.to_datetime().ok()?))
        .or_else(|| parts.to_time().ok().filter(|_| !has_date).map(of_day))
}

impl Sheet {
    /// Each row's time in a column, or `None` for an empty cell. Dates count from the earliest.
    ///
    /// A time without a date is on the day that the column `date` gives, if there is one.
    ///
    /// It takes durations, times of day, and ISO 8601 dates. Anything else needs a `format`, which a
    /// blueprint takes as the key `time_format`: a unit for bare numbers, or a `strftime` pattern.
    pub fn times(
        &self,
        column: Column,
        date: Option<Column>,
        format: Option<&str>,
    ) -> Result<Vec<Option<Duration>>, ScenarioError> {
        let unit = format.filter(|format| !format.contains('%'));
        let numbers = unit.map(|_| self.numbers(column)).transpose()?;
        let mut readings: Vec<Option<Reading>> = Vec::new();
        let mut first_form = None;
        for (row, record) in self.records.iter().enumerate() {
            let text = record.text(column);
            let reading = match (format, numbers.as_ref().and_then(|numbers| numbers[row].as_ref()))
            {
                (Some(unit), Some(number)) => span(&format!("{number} {unit}")),
                (Some(pattern), None) => by_pattern(pattern, text),
                (None, _) => usual(text),
            };
            let date = date.filter(|date| date.0 != column.0).map(|date| record.text(date));
            let reading = date.map_or(reading, |date| {
                on_date(date, text, format.filter(|_| unit.is_none()), reading)
            });
            let problem = match (reading, format) {
                _ if text.is_empty() => None,
                (Some((form, _)), _) if *first_form.get_or_insert(form) == form => None,
                (Some(_), _) => Some("is not written like the times above it; write them all in one way".into()),
                (None, Some(format)) => Some(format!("does not fit time_format = {format:?}; mend one of the two")),
                (None, None) => Some(
                    "is no time that can be read in just one way; write it like 1.5s or 2026-03-01 14:30:00, or set `time_format` \
                     to its unit or its pattern, as in \"s\" or \"%d/%m/%Y %H:%M\"".to_owned(),
                ),
            };
            if let Some(problem) = problem {
                let date = date.map(|date| format!(" on `{date}`")).unwrap_or_default();
                return Err(self.cell_error(record, column, format!("`{text}`{date} {problem}")));
            }
            readings.push(reading.filter(|_| !text.is_empty()));
        }
        let dates = readings.iter().flatten().filter(|reading| reading.0 != Form::Span);
        let zero = dates.map(|reading| reading.1).min().unwrap_or(0);
        let since_zero = |(reading, record): (Option<Reading>, _)| {
            let nanos = reading.map(|(_, nanos)| u64::try_from(nanos - zero)).transpose();
            let message =
                "this is more than 584 years after the earliest time; look for a mistyped year";
            Ok(nanos
                .map_err(|_| self.cell_error(record, column, message))?
                .map(Duration::from_nanos))
        };
        readings.into_iter().zip(&self.records).map(since_zero).collect()
    }
}
