//! The report of a study as one HTML page that needs no other file.

use std::collections::BTreeMap;

use super::measures::{Measure, Profile, Row};
use super::pictures::Gallery;
use super::plan::Plan;
use super::record::Record;
use crate::io::number;
use crate::plot::escaped;

/// The most runs that did not converge to list one by one.
const MOST_LISTED: usize = 200;

const STYLE: &str = "body { font: 15px/1.5 system-ui, sans-serif; color: #111; background: white; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2rem 0 0 } p { margin: .3rem 0 .8rem; color: #444 }
.wide { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .7rem; text-align: right; border-bottom: 1px solid #ddd } th { border-color: #111 }
th:first-child, td:first-child, .prose th, .prose td { text-align: left }
svg { max-width: 100%; height: auto; vertical-align: top } pre { background: #f5f5f5; padding: 1rem; overflow-x: auto }";

pub(super) fn page(
    (plan, records): (&Plan, &BTreeMap<usize, Record>),
    (rows, profiles): (&[Row], &[Profile; 4]),
    galleries: &[Gallery],
) -> String {
    let titles = Measure::ALL.map(Measure::title);
    let mean = |row: &Row| {
        let start = [row.variant.to_owned(), row.tally()];
        [&start[..], &row.means.map(|mean| number(mean, 4)), &[number(row.objective, 10)]].concat()
    };
    let wins = |(k, row): (usize, &Row)| {
        let shares = profiles.iter().map(|profile| format!("{:.0} %", 100.0 * profile[k][0].1));
        [row.variant.to_owned()].into_iter().chain(shares).collect()
    };
    let mut sections = vec![
        section(
            "Means",
            "Over all runs that did not fail, converged or not. Seconds are those of solving.",
            &table(
                "",
                &[&["Variant", "Converged"], &titles[..], &["Objective"]].concat(),
                rows.iter().map(mean),
            ),
        ),
        section(
            "Wins",
            "The share of instances on which a variant converged at the least cost. A tie counts for each.",
            &table("", &[&["Variant"], &titles[..]].concat(), rows.iter().enumerate().map(wins)),
        ),
    ];
    for Gallery { heading, caption, pictures } in galleries {
        sections.push(section(
            heading,
            caption,
            &pictures.iter().map(|(_, svg)| &svg[..]).collect::<String>(),
        ));
    }
    sections.extend(unsolved(plan, records));
    sections.push(section("Study file", "", &format!("<pre>{}</pre>", escaped(&plan.source))));
    let (title, sections) = (escaped(&format!("Study of {}", plan.problem)), sections.concat());
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>{title}</title>
<style>{STYLE}</style>
</head>
<body>
<h1>{title}</h1>
<p>Instances: {}. Variants: {}.</p>
{sections}</body>
</html>
"#,
        plan.instances,
        plan.variants.len()
    )
}

fn unsolved(plan: &Plan, records: &BTreeMap<usize, Record>) -> Option<String> {
    let unsolved: Vec<_> = records.iter().filter(|(_, record)| !record.is_converged()).collect();
    let row = |&(&run, Record { status, error, .. }): &(&usize, &Record)| {
        let (instance, variant) = plan.split(run);
        vec![
            plan.variants[variant].label.clone(),
            instance.to_string(),
            status.clone(),
            error.clone().unwrap_or_default(),
        ]
    };
    let caption = match unsolved.len() {
        0 => return None,
        1..=MOST_LISTED => String::new(),
        count => format!("The first {MOST_LISTED} of {count}."),
    };
    let rows = unsolved.iter().take(MOST_LISTED).map(row);
    Some(section(
        "Runs that did not converge",
        &caption,
        &table("prose", &["Variant", "Instance", "Status", "Error"], rows),
    ))
}

fn section(heading: &str, caption: &str, html: &str) -> String {
    format!("<h2>{}</h2>\n<p>{}</p>\n{html}\n", escaped(heading), escaped(caption))
}

fn table(class: &str, header: &[&str], rows: impl Iterator<Item = Vec<String>>) -> String {
    let header: String = header.iter().map(|cell| format!("<th>{}</th>", escaped(cell))).collect();
    let row = |cells: Vec<String>| {
        format!(
            "<tr>{}</tr>\n",
            cells.iter().map(|cell| format!("<td>{}</td>", escaped(cell))).collect::<String>()
        )
    };
    format!(
        "<div class=\"wide\"><table class=\"{class}\">\n<tr>{header}</tr>\n{}</table></div>",
        rows.map(row).collect::<String>()
    )
}
