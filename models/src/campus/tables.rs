//! The rooms and the timetable of a campus.

use std::collections::BTreeMap;

use itinera_kernel::spelling::suggest;
use itinera_kernel::{Duration, HostId, Shared, Time};
use itinera_scenario::{Column, Record, ScenarioError, Setup, Sheet};
use serde::Deserialize;

use super::home::CampusKeys;
use super::layout::BuildingKeys;
use super::messages::Lesson;
use crate::table;

type Checked<T> = Result<T, ScenarioError>;

/// Of students times their lessons.
const VISIT_LIMIT: u64 = 20_000_000;
const WEEKDAYS: [&str; 7] =
    ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

/// The headers of the columns, where they are not the usual ones.
#[derive(Default, Deserialize)]
pub(super) struct Columns {
    building: Option<String>,
    room: Option<String>,
    seats: Option<String>,
    group: Option<String>,
    students: Option<String>,
    start: Option<String>,
    end: Option<String>,
    day: Option<String>,
    date: Option<String>,
}

pub(super) struct Tables {
    /// For each building, the name and the seats of each room.
    pub(super) rooms: BTreeMap<HostId, Vec<(String, u32)>>,
    /// For each group, its lessons in order of time, each with its number of students.
    pub(super) groups: Vec<Vec<(Lesson, u32)>>,
}

/// A table, and its required columns. No cell of those is empty.
fn open<const N: usize>(
    (key, path): (&str, &str),
    columns: [(&Option<String>, &str); N],
    keys: &CampusKeys,
    setup: &Setup,
) -> Checked<(Sheet, [Column; N])> {
    let headers = columns.map(|(mapped, usual)| mapped.as_deref().unwrap_or(usual));
    let sheet = setup.sheet(
        &[key],
        path,
        &table::format(&keys.encoding, keys.decimal, &keys.sheet),
        &headers,
    )?;
    let columns =
        headers.iter().map(|header| sheet.required_column(header)).collect::<Checked<Vec<_>>>()?;
    let mut cells = sheet
        .records()
        .iter()
        .flat_map(|record| columns.iter().map(move |column| (record, *column)));
    if let Some((record, column)) = cells.find(|(record, column)| record.text(*column).is_empty()) {
        return Err(sheet.cell_error(
            record,
            column,
            "this cell is empty; fill it, or remove the row",
        ));
    } else if sheet.records().is_empty() {
        return Err(setup.error(&[key], "this table has no rows; add some"));
    }
    Ok((sheet, std::array::from_fn(|index| columns[index])))
}

impl Tables {
    /// Those of the scenario's one campus.
    pub(super) fn of(setup: &Setup) -> Checked<Shared<Self>> {
        setup.once_for_scenario(|| {
            let mut campuses = setup.hosts_of::<CampusKeys>();
            match (campuses.next(), campuses.next()) {
                (Some((campus, keys)), None) => {
                    let mut tables = Self { rooms: rooms(keys, &campus)?, groups: Vec::new() };
                    tables.read_timetable(keys, &campus).map(|()| tables)
                }
                (_, Some((second, _))) => {
                    Err(second.error(&[], "a scenario has one campus; keep only one such host"))
                }
                _ => Err(setup
                    .error(&[], "a building needs a campus; add a host with kind = \"campus\"")),
            }
        })
    }

    fn read_timetable(&mut self, keys: &CampusKeys, setup: &Setup) -> Checked<()> {
        let names = &keys.columns;
        let wanted = [
            (&names.group, "group"),
            (&names.students, "students"),
            (&names.room, "room"),
            (&names.start, "start"),
            (&names.end, "end"),
        ];
        let (sheet, [group, students, room, start, end]) =
            open(("timetable", &keys.timetable), wanted, keys, setup)?;
        let building = table::optional_column(&sheet, &names.building, "building", setup)?;
        let sizes = table::counts::<u32>(
            &sheet,
            Some(students),
            "is no number of students; write a whole number",
        )?;
        let (days, starts, ends) =
            (days(&sheet, keys, setup)?, times_of_day(&sheet, start)?, times_of_day(&sheet, end)?);
        let (mut groups, mut visits) = (BTreeMap::<_, Vec<_>>::new(), 0);
        for (row, record) in sheet.records().iter().enumerate() {
            let (host, spot) = self
                .find_room(record.text(room), building.map(|it| record.text(it)), setup)
                .map_err(|problem| sheet.cell_error(record, room, problem))?;
            let [from, to] =
                [starts[row], ends[row]].map(|time| Time::ZERO + days[row].saturating_add(time));
            let size = sizes[row].unwrap_or(0);
            visits += u64::from(size);
            if to <= from {
                return Err(sheet.cell_error(
                    record,
                    end,
                    "this is not after the start; write 25h for one in the next morning",
                ));
            } else if visits > VISIT_LIMIT {
                return Err(sheet.cell_error(
                    record,
                    students,
                    format!("all lessons together may have {VISIT_LIMIT} students; use fewer"),
                ));
            }
            groups.entry(record.text(group)).or_default().push((
                Lesson { building: host, room: spot, start: from, end: to },
                size,
                record,
            ));
        }
        for mut lessons in groups.into_values() {
            lessons.sort_by_key(|it| it.0.start);
            if let Some(pair) = lessons.windows(2).find(|pair| pair[1].0.start < pair[0].0.end) {
                let message = "this group is still in another lesson then; move one, or give each part of the group its own name";
                return Err(sheet.cell_error(pair[1].2, start, message));
            }
            self.groups.push(lessons.into_iter().map(|it| (it.0, it.1)).collect());
        }
        Ok(())
    }

    fn find_room(
        &self,
        name: &str,
        building: Option<&str>,
        setup: &Setup,
    ) -> Result<(HostId, usize), String> {
        let buildings = self.rooms.iter().filter(|(host, _)| {
            building.is_none_or(|it| it.is_empty() || it == setup.hosts().name(**host))
        });
        let all = buildings.flat_map(|(host, rooms)| {
            (1..).zip(rooms).map(move |(spot, room)| (*host, spot, room.0.as_str()))
        });
        let mut found = all.clone().filter(|room| room.2 == name);
        match (found.next(), found.next()) {
            (Some((host, spot, _)), None) => Ok((host, spot)),
            (None, _) => {
                let place =
                    building.map(|building| format!(" in `{building}`")).unwrap_or_default();
                Err(format!(
                    "there is no room `{name}`{place}; {}",
                    suggest(name, all.map(|room| room.2))
                ))
            }
            _ => Err(format!("several buildings have a room `{name}`; add a column `building`")),
        }
    }
}

fn rooms(keys: &CampusKeys, setup: &Setup) -> Checked<BTreeMap<HostId, Vec<(String, u32)>>> {
    let wanted = [
        (&keys.columns.building, "building"),
        (&keys.columns.room, "room"),
        (&keys.columns.seats, "seats"),
    ];
    let (sheet, [building, room, seats]) = open(("rooms", &keys.rooms), wanted, keys, setup)?;
    table::check_names(&sheet, [Some(building), Some(room)])?;
    let hosts: BTreeMap<_, _> =
        setup.hosts_of::<BuildingKeys>().map(|(host, _)| (host.name(), host.host())).collect();
    let mut rooms = BTreeMap::<_, Vec<(String, u32)>>::new();
    for (record, size) in sheet.records().iter().zip(table::counts::<u32>(
        &sheet,
        Some(seats),
        "is no number of seats; write a whole number",
    )?) {
        let (host, name) = (record.text(building), record.text(room));
        let unknown = || {
            format!(
                "no host of kind = \"building\" is named `{host}`; {}",
                suggest(host, hosts.keys().copied())
            )
        };
        let own = rooms
            .entry(*hosts.get(host).ok_or_else(|| sheet.cell_error(record, building, unknown()))?)
            .or_default();
        if name == "entrance" || own.iter().any(|other| other.0 == name) {
            return Err(sheet.cell_error(
                record,
                room,
                format!("`{host}` already has a place called `{name}`; rename this"),
            ));
        }
        own.push((name.into(), size.unwrap_or(0)));
    }
    Ok(rooms)
}

/// In a timetable, two numbers with a colon are hours and minutes.
fn times_of_day(sheet: &Sheet, column: Column) -> Checked<Vec<Duration>> {
    let time = |record: &Record| {
        let text = record.text(column);
        let lower = text.to_lowercase();
        let half = [("am", 0), ("pm", 12)]
            .into_iter()
            .find_map(|it| Some((lower.strip_suffix(it.0)?, it.1)));
        let parts = half.map_or(text, |it| it.0).trim().split(':').map(|part| part.parse().ok());
        let seconds = match parts.collect::<Option<Vec<u64>>>().as_deref() {
            Some(&[hours @ 0..48, minutes @ 0..60, ref rest @ ..])
                if matches!(rest, [] | [0..60])
                    && (half.is_none() || (1..=12).contains(&hours)) =>
            {
                Some(
                    3600 * half.map_or(hours, |it| hours % 12 + it.1)
                        + 60 * minutes
                        + rest.first().unwrap_or(&0),
                )
            }
            _ => None,
        };
        let message = || {
            format!(
                "`{text}` is no time of day; write it like 14:30, and any day in a column `day` or `date`"
            )
        };
        seconds
            .map(Duration::from_secs)
            .or(text.parse().ok())
            .ok_or_else(|| sheet.cell_error(record, column, message()))
    };
    sheet.records().iter().map(time).collect()
}

/// The midnight of each row's day.
fn days(sheet: &Sheet, keys: &CampusKeys, setup: &Setup) -> Checked<Vec<Duration>> {
    if let Some(date) = keys
        .columns
        .date
        .as_ref()
        .map_or(sheet.column("date"), |it| sheet.required_column(it).map(Some))?
    {
        let dates =
            sheet.times(date, None, keys.time_format.as_deref())?.into_iter().zip(sheet.records());
        return dates
            .map(|(day, record)| {
                day.ok_or_else(|| sheet.cell_error(record, date, "this cell is empty; fill it"))
            })
            .collect();
    }
    let column = table::optional_column(sheet, &keys.columns.day, "day", setup)?;
    let day = |record: &Record| {
        let Some(column) = column else { return Ok(Duration::ZERO) };
        let text = record.text(column).to_lowercase();
        let weekday = WEEKDAYS.iter().position(|day| text.len() >= 2 && day.starts_with(&text));
        let day =
            weekday.or(text.parse::<u16>().ok().and_then(|day| usize::from(day).checked_sub(1)));
        let message = || {
            format!(
                "`{}` is no day; write a weekday such as Mon, or a number from 1",
                record.text(column)
            )
        };
        day.map(|day| Duration::from_secs(86_400 * day as u64))
            .ok_or_else(|| sheet.cell_error(record, column, message()))
    };
    sheet.records().iter().map(day).collect()
}
