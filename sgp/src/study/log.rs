//! The record of finished runs: files of one JSON object a line, each appended to by one process.

use std::collections::{BTreeMap, HashMap};
use std::fs::{self, File, TryLockError};
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};

use super::plan::{Plan, Shard};
use super::record::Record;
use crate::Error;
use crate::io::failure;

/// The version of a line's format.
const FORMAT: u64 = 1;

/// A line: which run it is, and then the keys of its report.
#[derive(Serialize, Deserialize)]
struct Line<R> {
    instance: usize,
    variant: String,
    study: String,
    format: u64,
    #[serde(flatten)]
    report: R,
}

pub(crate) struct Log<'a> {
    plan: &'a Plan,
    /// The hash of the plan and its data, which every line carries.
    identity: String,
    path: PathBuf,
    file: File,
    /// Other logs, locked so that no process starts on the same runs.
    held: Vec<File>,
    /// By the number of the run.
    pub records: BTreeMap<usize, Record>,
}

impl<'a> Log<'a> {
    /// Reads every log in a folder, and opens that of the whole study or of a shard for more.
    pub fn open(
        folder: &Path,
        plan: &'a Plan,
        identity: String,
        shard: Option<Shard>,
    ) -> Result<Self, Error> {
        fs::create_dir_all(folder).map_err(|cause| failure(folder, format!("cannot be made: {cause}")))?;
        let family = shard.map(|shard| format!("-of-{}.jsonl", shard.count));
        let own = shard.map_or("runs.jsonl".to_owned(), |Shard { index, count }| {
            format!("runs-{index}-of-{count}.jsonl")
        });
        let (mut records, mut held, mut endings) = (BTreeMap::new(), Vec::new(), Vec::new());
        for path in logs(folder)?.into_iter().filter(|path| !path.ends_with(&own)) {
            let unreadable = |cause| failure(&path, format!("cannot be opened: {cause}"));
            let file = File::open(&path).map_err(unreadable)?;
            // The other shards of the same split have other runs, and may be at work.
            if !family.as_ref().is_some_and(|family| path.to_string_lossy().ends_with(family)) {
                locked(file.try_lock_shared(), &path)?;
                held.push(file.try_clone().map_err(unreadable)?);
            }
            endings.push((read(&file, &path, (plan, &identity), &mut records)?, path));
        }
        let path = folder.join(own);
        let file = File::options().read(true).append(true).create(true).open(&path);
        let file = file.map_err(|cause| failure(&path, format!("cannot be written: {cause}")))?;
        locked(file.try_lock(), &path)?;
        endings.retain(|_| shard.is_none());
        endings.push((read(&file, &path, (plan, &identity), &mut records)?, path.clone()));
        for (ending, path) in endings {
            ending.mend(&path).map_err(|cause| failure(&path, format!("cannot be written: {cause}")))?;
        }
        Ok(Self { plan, identity, path, file, held, records })
    }

    /// Appends a run's report, in one write.
    pub fn record(&mut self, run: usize, report: Map<String, Value>) -> Result<(), Error> {
        let (instance, variant) = self.plan.split(run);
        let (variant, study) = (self.plan.variants[variant].label.clone(), self.identity.clone());
        let line = json!(Line { instance, variant, study, format: FORMAT, report });
        let written = self.file.write_all(format!("{line}\n").as_bytes());
        written.map_err(|cause| failure(&self.path, format!("cannot be written: {cause}")))?;
        self.records.extend(Record::deserialize(&line).map(|record| (run, record)));
        Ok(())
    }

    /// Ends the writing, for the report on the whole study. A log that got no line is removed.
    pub fn close(self) -> BTreeMap<usize, Record> {
        if self.file.metadata().is_ok_and(|found| found.len() == 0) {
            // An empty file that stays does no harm.
            let _ = fs::remove_file(&self.path);
        }
        drop(self.held);
        self.records
    }
}

fn logs(folder: &Path) -> Result<Vec<PathBuf>, Error> {
    let entries =
        fs::read_dir(folder).map_err(|cause| failure(folder, format!("cannot be read: {cause}")))?;
    let names = entries.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let mut paths: Vec<PathBuf> = names
        .filter(|name| name.starts_with("runs") && name.ends_with(".jsonl"))
        .map(|name| folder.join(name))
        .collect();
    paths.sort();
    Ok(paths)
}

/// A file system without locks, as on some clusters, is no reason to refuse.
fn locked(attempt: Result<(), TryLockError>, path: &Path) -> Result<(), Error> {
    match attempt {
        Err(TryLockError::WouldBlock) => Err(failure(path, "is in use by a study that is still running")),
        _ => Ok(()),
    }
}

/// How a log ends.
enum Ending {
    Clean,
    /// In a whole run without its line break.
    Unbroken,
    /// In a line that a kill cut short, after this many good bytes.
    Torn(u64),
}

impl Ending {
    fn mend(self, path: &Path) -> std::io::Result<()> {
        match self {
            Self::Clean => Ok(()),
            Self::Unbroken => File::options().append(true).open(path)?.write_all(b"\n"),
            Self::Torn(length) => File::options().write(true).open(path)?.set_len(length),
        }
    }
}

/// Adds a log's runs. Of two records of one run, the first stands.
fn read(
    file: &File,
    path: &Path,
    (plan, identity): (&Plan, &str),
    records: &mut BTreeMap<usize, Record>,
) -> Result<Ending, Error> {
    let variants: HashMap<&str, usize> =
        plan.variants.iter().map(|variant| &variant.label[..]).zip(0..).collect();
    let (mut reader, mut bytes, mut length, mut ending) =
        (BufReader::new(file), Vec::new(), 0, Ending::Clean);
    for number in 1.. {
        length += std::mem::take(&mut bytes).len() as u64;
        if reader
            .read_until(b'\n', &mut bytes)
            .map_err(|cause| failure(path, format!("cannot be read: {cause}")))?
            == 0
        {
            break;
        }
        let damaged =
            || failure(path, format!("line {number} is damaged; delete it, and that run is done again"));
        let line: Value = match serde_json::from_slice(&bytes) {
            Ok(line) => line,
            Err(_) if !bytes.ends_with(b"\n") => return Ok(Ending::Torn(length)),
            Err(_) if bytes.trim_ascii().is_empty() => continue,
            Err(_) => return Err(damaged()),
        };
        if line["format"].as_u64().ok_or_else(damaged)? > FORMAT {
            return Err(failure(
                path,
                format!("line {number} is of a format newer than {FORMAT}, which this version reads"),
            ));
        }
        if line["study"] != identity {
            return Err(failure(
                path,
                "holds the runs of a different study, or of other data; choose another --out",
            ));
        }
        let Line { instance, variant, report, .. } = Line::deserialize(line).map_err(|_| damaged())?;
        let variant = variants.get(&variant[..]).filter(|_| instance < plan.instances).ok_or_else(damaged)?;
        records.entry(instance * variants.len() + variant).or_insert(report);
        ending = if bytes.ends_with(b"\n") { Ending::Clean } else { Ending::Unbroken };
    }
    Ok(ending)
}
