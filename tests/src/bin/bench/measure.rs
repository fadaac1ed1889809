//! One build, timed from outside, with what its summary says.

use std::time::Instant;

use coder_tests::Run;
use itertools::Itertools;

use crate::workloads::Workload;

pub const COLUMNS: [&str; 11] = [
    "Seconds",
    "Front",
    "Classes",
    "Routes",
    "Tables",
    "Emit",
    "Check",
    "Write",
    "MB",
    "Rules",
    "Over its bound",
];
const FRONT: [&str; 3] = ["read", "lower", "compose"];
const LATER: [&str; 6] = ["classes", "routes", "tables", "emit", "check", "write"];
/// A build that takes longer than this is not repeated.
const LONG: f64 = 10.0;

pub struct Measured {
    pub seconds: f64,
    run: Run,
}

fn first_number(text: &str) -> f64 {
    text.split([' ', ',', ';', '%']).find_map(|word| word.parse().ok()).unwrap_or(f64::NAN)
}

impl Measured {
    pub fn median(workload: &Workload, more: &str) -> Measured {
        Self::of(workload, &format!("build --timings {} {more}", workload.arguments))
    }

    /// The seconds of another command than `build`, which must succeed.
    pub fn command(workload: &Workload, command: &str) -> f64 {
        let Measured { seconds, run } =
            Self::of(workload, &format!("{command} {}", workload.arguments));
        run.succeeded();
        seconds
    }

    fn of(workload: &Workload, words: &str) -> Measured {
        let once = || {
            let _ = std::fs::remove_dir_all(workload.folder.join("out"));
            let started = Instant::now();
            let run = workload.coder(words);
            Measured { seconds: started.elapsed().as_secs_f64(), run }
        };
        let mut all = vec![once()];
        let runs = std::env::var("RUNS").map_or(3, |runs| runs.parse().unwrap());
        all.extend((1..if all[0].seconds < LONG { runs } else { 1 }).map(|_| once()));
        all.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        all.swap_remove(all.len() / 2)
    }

    pub fn row(&self, name: &str) -> &str {
        self.run
            .stdout
            .lines()
            .find_map(|line| line.trim().strip_prefix(name))
            .unwrap_or_default()
            .trim()
    }

    pub fn phase(&self, name: &str) -> f64 {
        first_number(self.row("seconds").split_once(name).map_or("", |parts| parts.1))
    }

    pub fn cost(&self) -> f64 {
        first_number(self.row("cost"))
    }

    pub fn peak(&self) -> f64 {
        first_number(self.row("peak")) / 100.0
    }

    pub fn refusal(&self) -> Option<String> {
        let code = self.run.stderr.lines().find(|line| line.starts_with("error["))?;
        Some(format!(
            "refused as {code}, naming {} links",
            self.run
                .stderr
                .lines()
                .filter(|line| line.contains('×'))
                .join("")
                .matches("->")
                .count()
        ))
    }

    pub fn cells(&self) -> Vec<String> {
        let mut cells = vec![format!("{:.2}", self.seconds)];
        if self.run.status == Some(0) {
            let front: f64 = FRONT.map(|name| self.phase(name)).iter().sum();
            cells.extend(
                [front]
                    .into_iter()
                    .chain(LATER.map(|name| self.phase(name)))
                    .map(|seconds| format!("{seconds:.2}")),
            );
            cells.extend(["memory", "rules"].map(|name| first_number(self.row(name)).to_string()));
            cells.extend(
                self.row("cost")
                    .split_once("at most")
                    .map(|parts| format!("{:.2}%", first_number(parts.1))),
            );
        } else {
            assert!(self.run.stderr.contains("error[capacity::"), "{}", self.run.stderr);
        }
        cells.resize(COLUMNS.len(), String::new());
        cells
    }
}
