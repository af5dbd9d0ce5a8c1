//! Writes the tables, the pictures and the page of a finished study.

use std::collections::BTreeMap;
use std::path::Path;

use super::measures::{Measure, Profile, Row, profile, summary};
use super::page::page;
use super::pictures;
use super::plan::Plan;
use super::record::Record;
use crate::Error;
use crate::io::{Destination, real_cell, text_cell};

const SUMMARY: &str = "summary.csv";
const PROFILES: &str = "profiles.csv";
const PAGE: &str = "report.html";

/// Refuses a folder whose earlier report could not be replaced once the runs are done.
pub(crate) fn check_report(folder: &Path) -> Result<(), Error> {
    let is_of_report = |name: &str| {
        let is_picture =
            name.ends_with(".svg") && (name.starts_with("profile-") || name.starts_with("mean-"));
        is_picture || [SUMMARY, PROFILES, PAGE].contains(&name)
    };
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_of_report))
        .try_for_each(|entry| Destination::new(&entry.path()).map(drop))
}

pub(crate) fn write_report(
    folder: &Path,
    plan: &Plan,
    records: &BTreeMap<usize, Record>,
) -> Result<(), Error> {
    let write = |name: &str, text: &str| {
        Destination::new(&folder.join(name))?.write(|out| out.write_all(text.as_bytes()))
    };
    let (rows, profiles) =
        (summary(plan, records), Measure::ALL.map(|measure| profile(plan, records, measure)));
    write(SUMMARY, &summary_table(&rows))?;
    write(PROFILES, &profile_table(plan, &profiles))?;
    let mut galleries = pictures::means(plan, &rows);
    galleries.push(pictures::profiles(plan, &profiles));
    galleries.iter().flat_map(|gallery| &gallery.pictures).try_for_each(|(name, svg)| write(name, svg))?;
    write(PAGE, &page((plan, records), (&rows, &profiles), &galleries))
}

fn summary_table(rows: &[Row]) -> String {
    let line = |&Row { variant, runs, converged, failed, means, objective }: &Row| {
        format!(
            "{},{runs},{converged},{},{},{failed}\n",
            text_cell(variant),
            means.map(real_cell).join(","),
            real_cell(objective)
        )
    };
    let measures = Measure::ALL.map(Measure::key).join(",");
    format!(
        "variant,runs,converged,{measures},objective,failed\n{}",
        rows.iter().map(line).collect::<String>()
    )
}

fn profile_table(plan: &Plan, profiles: &[Profile; 4]) -> String {
    let mut table = "measure,variant,ratio,share\n".to_owned();
    for (measure, profile) in Measure::ALL.iter().zip(profiles) {
        for (variant, curve) in plan.variants.iter().zip(profile) {
            let start = format!("{},{}", measure.key(), text_cell(&variant.label));
            table.extend(curve.iter().map(|(ratio, share)| format!("{start},{ratio:?},{share:?}\n")));
        }
    }
    table
}
