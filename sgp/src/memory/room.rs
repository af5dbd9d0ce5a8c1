//! How much memory Linux has for this process. It grants more than that, and then kills the process.

use std::path::Path;

/// Gives the text of a file under `/proc` or `/sys`.
type Reader<'a> = &'a dyn Fn(&str) -> Option<String>;

/// In bytes.
#[derive(Debug, PartialEq)]
pub(super) struct Room {
    /// What the process can still take. It is infinite if no limit is known.
    pub free: f64,
    /// What it holds already.
    pub held: f64,
}

/// The files of a control group's memory controller.
struct Controller {
    limit: &'static str,
    usage: &'static str,
    /// The keys in `memory.stat` of caches, which count as usage but are given up on demand.
    reclaimable: &'static [&'static str],
}

const VERSION_1: Controller = Controller {
    limit: "memory.limit_in_bytes",
    usage: "memory.usage_in_bytes",
    reclaimable: &["total_active_file", "total_inactive_file"],
};

const VERSION_2: Controller = Controller {
    limit: "memory.max",
    usage: "memory.current",
    reclaimable: &["active_file", "inactive_file", "slab_reclaimable"],
};

impl Room {
    pub fn now() -> Self {
        Self::from_files(&|path| std::fs::read_to_string(path).ok())
    }

    fn from_files(read: Reader) -> Self {
        let held =
            1024.0 * read("/proc/self/status").and_then(|text| field(&text, "RssAnon:")).unwrap_or(0.0);
        let groups = read("/proc/self/cgroup").unwrap_or_default();
        let in_groups = groups
            .lines()
            .flat_map(group_folders)
            .filter_map(|(folder, controller)| controller.free(&folder, held, read));
        Self { free: in_groups.chain(free_in_system(read)).fold(f64::INFINITY, f64::min), held }
    }
}

/// The number on the line that starts with this word.
fn field(text: &str, key: &str) -> Option<f64> {
    text.lines().find_map(|line| {
        let mut words = line.split_whitespace();
        words.next().filter(|word| *word == key).and_then(|_| words.next()?.parse().ok())
    })
}

fn free_in_system(read: Reader) -> Option<f64> {
    let text = read("/proc/meminfo")?;
    let or_zero = |key| field(&text, key).unwrap_or(0.0);
    // Old kernels and some sandboxes give no estimate of their own.
    let estimate = || Some(field(&text, "MemFree:")? + or_zero("Buffers:") + or_zero("Cached:"));
    Some(1024.0 * (field(&text, "MemAvailable:").or_else(estimate)? + or_zero("SwapFree:")))
}

/// Where a line of `/proc/self/cgroup` may have its limits. A container or a scheduler sets them on the process's
/// group, or on one above it.
fn group_folders(line: &str) -> Vec<(String, &'static Controller)> {
    let [_, names, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { return Vec::new() };
    let (mut mounts, controller) = match names {
        "" => (vec![String::new()], &VERSION_2),
        // Controllers that share a hierarchy are mounted under all their names, often with a link for each.
        _ if names.split(',').any(|name| name == "memory") => {
            (vec![format!("/{names}"), "/memory".to_owned()], &VERSION_1)
        }
        _ => return Vec::new(),
    };
    mounts.dedup();
    let mut folders = Vec::new();
    for mount in mounts {
        for group in Path::new(group).ancestors() {
            let folder = format!("/sys/fs/cgroup{mount}{}", group.display());
            folders.push((folder.trim_end_matches('/').to_owned(), controller));
        }
    }
    folders
}

impl Controller {
    /// What is left under a group's limit, if it has one. The group uses at least what this process holds.
    fn free(&self, folder: &str, held: f64, read: Reader) -> Option<f64> {
        let number = |file: &str| read(&format!("{folder}/{file}"))?.trim().parse::<f64>().ok();
        let limit = number(self.limit)?;
        let statistics = read(&format!("{folder}/memory.stat")).unwrap_or_default();
        let caches: f64 = self.reclaimable.iter().filter_map(|key| field(&statistics, key)).sum();
        let used = (number(self.usage).unwrap_or(0.0) - caches).max(held);
        Some((limit - used).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SYSTEM: (&str, &str) = ("/proc/meminfo", "MemTotal: 99 kB\nMemAvailable:   6 kB\nSwapFree: 3 kB\n");

    fn free(files: &[(&str, &str)]) -> f64 {
        let read =
            |path: &str| files.iter().find(|(name, _)| *name == path).map(|(_, text)| text.to_string());
        Room::from_files(&read).free
    }

    #[test]
    fn the_tightest_limit_above_the_process_counts() {
        let with_limit = |limit| {
            free(&[
                SYSTEM,
                ("/proc/self/status", "RssAnon:\t 1 kB\n"),
                ("/proc/self/cgroup", "0::/job/step\n"),
                ("/sys/fs/cgroup/job/step/memory.max", "max\n"),
                ("/sys/fs/cgroup/job/memory.max", limit),
            ])
        };
        assert_eq!([with_limit("max\n"), with_limit("4096\n")], [9216.0, 3072.0]);
    }

    #[test]
    fn what_the_group_uses_is_not_free_but_its_caches_are() {
        let files = [
            SYSTEM,
            ("/proc/self/cgroup", "0::/\n"),
            ("/sys/fs/cgroup/memory.max", "4000\n"),
            ("/sys/fs/cgroup/memory.current", "3500\n"),
            ("/sys/fs/cgroup/memory.stat", "anon 2500\nfile 1000\ninactive_file 700\nactive_file 200\n"),
        ];
        assert_eq!(free(&files), 1400.0);
    }

    #[test]
    fn a_shared_hierarchy_of_version_1_counts_under_either_name() {
        for mount in ["cpu,memory", "memory"] {
            let [limit, usage] =
                ["limit", "usage"].map(|file| format!("/sys/fs/cgroup/{mount}/job/memory.{file}_in_bytes"));
            let groups = ("/proc/self/cgroup", "5:pids:/\n4:cpu,memory:/job\n");
            assert_eq!(free(&[SYSTEM, groups, (&limit, "4000\n"), (&usage, "1000\n")]), 3000.0);
        }
    }

    #[test]
    fn each_limit_counts_without_the_others() {
        let group = [("/proc/self/cgroup", "0::/\n"), ("/sys/fs/cgroup/memory.max", "4000\n")];
        assert_eq!(free(&[group[0], group[1], ("/proc/meminfo", "MemTotal: 99 kB\n")]), 4000.0);
        assert_eq!(free(&[("/proc/meminfo", "MemFree: 1 kB\nSwapCached: 5 kB\nCached: 2 kB\n")]), 3072.0);
        assert_eq!(free(&[]), f64::INFINITY);
    }
}
