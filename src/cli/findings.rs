//! What a sweep prints when it ends.

use std::path::Path;

use itinera_report::{headline, with_margin};
use itinera_sweep::{Estimate, Findings};

use super::output::{counted, print_table};

const VARIANTS_SHOWN: usize = 40;

/// Shows one metric in each variant, and its difference along the first key.
pub(super) fn print(findings: &Findings, metric: Option<&str>, folder: &Path) {
    let (manifest, design) = (&findings.manifest, &findings.manifest.design);
    let shown = |estimate: Option<Estimate>| {
        estimate.map_or(String::new(), |Estimate { mean, margin, variance_saved, .. }| {
            let saved = variance_saved
                .map(|saved| format!(" ({:.0}% of the variance saved)", 100.0 * saved));
            with_margin(mean, margin) + &saved.unwrap_or_default()
        })
    };
    let mut lines: Vec<Vec<String>> = Vec::new();
    if let Some(metric) = metric.or(headline(findings.metrics())).filter(|_| manifest.runs > 0) {
        let against = design.vary.first().map(|axis| format!("difference from {}", axis.values[0]));
        lines.push(
            design
                .vary
                .iter()
                .map(|axis| axis.key.clone())
                .chain([format!("{metric}, 95%")])
                .chain(against)
                .collect(),
        );
        lines.extend((0..design.variants().min(VARIANTS_SHOWN)).map(|variant| {
            let difference =
                design.vary.first().map(|_| shown(findings.difference(variant, 0, metric)));
            design
                .values(variant)
                .map(Into::into)
                .chain([shown(findings.mean(variant, metric))])
                .chain(difference)
                .collect()
        }));
    }
    let width =
        |column: usize| lines.iter().map(|line| line[column].chars().count()).max().unwrap_or(0);
    let aligned = lines.iter().map(|line| {
        let cells =
            line.iter().enumerate().map(|(column, cell)| format!("  {cell:0$}", width(column)));
        format!("\n{}", cells.collect::<String>().trim_end())
    });

    let size = format!(
        "{} of {}",
        counted(manifest.replications.into(), "replication"),
        counted(design.variants() as u64, "variant")
    );
    let state = match manifest.runs == manifest.all_runs() {
        true => format!("is complete, with {size}"),
        false => format!(
            "has {} of the {} for {size}",
            manifest.runs,
            counted(manifest.all_runs() as u64, "run")
        ),
    };
    let more = design
        .variants()
        .checked_sub(VARIANTS_SHOWN + 1)
        .map(|more| ("...".into(), format!("{} more in means.csv", more + 1)));
    let rows: Vec<_> = more
        .into_iter()
        .chain([Default::default(), ("results".into(), folder.display().to_string())])
        .collect();
    print_table(
        &format!("The sweep of {} {state}{}", manifest.scenario, aligned.collect::<String>()),
        &rows,
    );
}
