//! The types of the columns that the library's tables had in the first release.
//!
//! That release recorded no types, so its folders and checkpoints need these. They also take the
//! place of what rows show, because exact amounts such as money reach serde as text.

use itinera_kernel::engine::ColumnType::{self, Integer, Mixed, Number, Real, Text};

/// Each table's columns by their type.
type Columns = &'static [(ColumnType, &'static str)];

fn columns_of(table: &str) -> Columns {
    match table {
        "activities" => &[
            (Text, "enterprise activity kind process"),
            (Integer, "started finished interrupted stopped missed running waiting"),
            (Real, "time_s wait_s"),
            (Number, "cost revenue profit"),
        ],
        "corridors" => &[(Text, "building from to"), (Integer, "passes peak")],
        "directories" => &[
            (Text, "directory"),
            (Integer, "served turned_away max_queue"),
            (Real, "utilisation mean_queue mean_wait_s"),
        ],
        "frames" => &[(Text, "enterprise frame is_a slot unit origin"), (Mixed, "value")],
        "goals" => &[
            (Text, "enterprise goal perspective unit zone owners links"),
            (Integer, "time_ns"),
            (Number, "start plan critical"),
            (Mixed, "value"),
        ],
        "journeys" => &[(Text, "customer branch host"), (Integer, "task time_ns")],
        "means" => &[
            (Text, "enterprise means"),
            (Integer, "count breakdowns"),
            (Real, "utilisation busy_s idle_s down_s"),
            (Number, "cost overhead"),
        ],
        "messages" => &[
            (Text, "enterprise agent host message from kind outcome fields"),
            (Integer, "time_ns"),
        ],
        "network-hosts" => &[(Text, "host kind site"), (Integer, "bytes_sent bytes_received")],
        "network-links" => &[(Text, "from to"), (Integer, "latency_ns bytes")],
        "network-sites" => {
            &[(Text, "site label"), (Integer, "hosts bytes_within"), (Real, "latitude longitude")]
        }
        "orders" => &[
            (Text, "enterprise outcome at attributes"),
            (Integer, "order created_ns ended_ns wait_ns"),
            (Number, "cost revenue profit"),
        ],
        "resources" => &[(Text, "enterprise resource kind"), (Number, "opening in out level")],
        "rooms" => &[
            (Text, "building room"),
            (Integer, "seats peak admitted late turned_away missed"),
            (Real, "utilisation mean_late_s"),
        ],
        "sales" => &[
            (Text, "supplier customer item deed"),
            (Integer, "time_ns task quantity delay_ns"),
            (Number, "price"),
        ],
        "schedule" => &[
            (Text, "enterprise process operation phase outcome means"),
            (Integer, "job order start_ns end_ns"),
        ],
        "series" => &[(Text, "model series unit"), (Integer, "time_ns"), (Mixed, "value")],
        "states" => &[(Text, "model transition state"), (Integer, "time_ns")],
        "suppliers" => &[
            (Text, "supplier"),
            (Integer, "served turned_away max_queue sales taken_back in_carts stock"),
            (Real, "utilisation mean_queue mean_wait_s"),
            (Number, "revenue refunds"),
        ],
        "tasks" => &[
            (Text, "customer item strategy outcome supplier"),
            (Integer, "task started_ns finished_ns quotes hops bytes"),
            (Number, "price"),
        ],
        "values" => &[(Text, "enterprise name kind unit"), (Mixed, "value")],
        _ => &[],
    }
}

/// Sets the types of a library table's columns. A user's table of the same name lacks some of
/// those columns, and is left as it is.
pub(crate) fn declare(table: &str, names: &[String], types: &mut [ColumnType]) {
    let columns = columns_of(table).iter().flat_map(|&(of, columns)| {
        columns.split(' ').map(move |column| Some((names.iter().position(|it| it == column)?, of)))
    });
    for (position, of) in columns.collect::<Option<Vec<_>>>().unwrap_or_default() {
        types[position] = of;
    }
}
