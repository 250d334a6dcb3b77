//! The rooms of a campus.

use std::path::Path;

use serde::Deserialize;

use crate::html::{self, name};
use crate::numbers::{greatest_first, grouped, or_absent, seconds};
use crate::{ReportError, table};

const ROWS_SHOWN: usize = 30;

#[derive(Deserialize)]
struct Room {
    building: String,
    room: String,
    seats: u64,
    utilisation: Option<f64>,
    peak: u64,
    admitted: u64,
    late: u64,
    mean_late_s: Option<f64>,
    turned_away: u64,
}

pub(crate) fn section(folder: &Path) -> Result<String, ReportError> {
    let mut rooms: Vec<Room> = table::all(folder, "rooms.csv", "mean_late_s")?;
    if rooms.is_empty() {
        return Ok(String::new());
    }
    rooms.sort_by(|a, b| {
        b.turned_away.cmp(&a.turned_away).then(greatest_first(a.utilisation, b.utilisation))
    });
    let rows = rooms.iter().take(ROWS_SHOWN).map(|it| {
        vec![
            name(&it.room),
            name(&it.building),
            html::share(it.utilisation),
            grouped(it.seats),
            grouped(it.peak),
            grouped(it.admitted),
            grouped(it.turned_away),
            grouped(it.late),
            or_absent(it.mean_late_s, seconds),
        ]
    });
    let caption = format!(
        "{} of the {} in rooms.csv, those that turn most away first.",
        rows.len(),
        grouped(rooms.len())
    );
    let header = [
        "Room",
        "Building",
        "Utilisation",
        "Seats",
        "Peak",
        "Admitted",
        "Turned away",
        "Late",
        "On average by",
    ];
    Ok(html::section("rooms", "wide", "Rooms", &caption, &html::table(&header, 2, rows)))
}
