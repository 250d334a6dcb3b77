//! Splitting metrics that are too many for one message.

use compact_str::CompactString;
use foldhash::HashMap;
use serde::Serialize;

use super::Metrics;
use crate::codec;
use crate::record::totals::Totals;

impl Totals {
    /// If its metrics take more than `size` bytes, takes them out as lots of about that size, which
    /// [merge](Self::merge) back into it.
    pub fn split_off_metrics(&mut self, size: usize) -> Vec<Self> {
        if codec::size(&self.metrics).is_ok_and(|all| all <= size) {
            return Vec::new();
        }
        let Metrics { counts, sums, samples } = std::mem::take(&mut self.metrics);
        let counts = lots(counts, size).map(|counts| Metrics { counts, ..Metrics::default() });
        let sums = lots(sums, size).map(|sums| Metrics { sums, ..Metrics::default() });
        let samples = lots(samples, size).map(|samples| Metrics { samples, ..Metrics::default() });
        counts
            .chain(sums)
            .chain(samples)
            .map(|metrics| Self { metrics, ..Self::default() })
            .collect()
    }
}

fn lots<T: Serialize>(
    all: HashMap<CompactString, T>,
    size: usize,
) -> impl Iterator<Item = HashMap<CompactString, T>> {
    let mut rest = all.into_iter();
    std::iter::from_fn(move || {
        let (mut lot, mut taken) = (HashMap::default(), 0);
        while taken < size
            && let Some(entry) = rest.next()
        {
            taken += codec::size(&entry).unwrap_or(size);
            lot.insert(entry.0, entry.1);
        }
        (!lot.is_empty()).then_some(lot)
    })
}
