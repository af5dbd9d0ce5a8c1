//! Studies: many instances under many settings, compared.
//!
//! `file` reads the plan, `batch` runs what the `log` lacks, and `report` writes up what it holds.

mod batch;
mod file;
mod log;
mod measures;
mod page;
mod pictures;
mod plan;
mod record;
mod report;
mod schema;
mod settings;

pub(crate) use self::batch::complete;
pub(crate) use self::file::{Vocabulary, read};
pub(crate) use self::log::Log;
pub(crate) use self::measures::{Measure, Row, summary};
pub(crate) use self::plan::{Plan, Shard, Trial};
pub(crate) use self::record::Record;
pub(crate) use self::report::{check_report, write_report};
pub(crate) use self::settings::Place;
