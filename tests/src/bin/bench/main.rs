//! Builds each workload with the `coder` beside this program, and prints a table. `RUNS` says of how many
//! runs each row is the median.

mod delegation;
mod floor;
mod measure;
mod paper;
mod workloads;

use std::path::Path;
use std::time::Duration;

use itertools::Itertools;

use measure::Measured;
use workloads::{TABLE_5, Workload};

struct Bench {
    filters: Vec<String>,
    scratch: tempfile::TempDir,
}

impl Bench {
    /// Makes a workload and prints its `cells`, unless the filters leave it out.
    fn line(
        &self,
        name: &str,
        make: impl FnOnce(&Path) -> Workload,
        cells: impl FnOnce(&Workload) -> String,
    ) {
        if !self.filters.is_empty() && !self.filters.iter().any(|filter| name.contains(filter)) {
            return;
        }
        let folder = self.scratch.path().join(name.replace(|c: char| !c.is_alphanumeric(), "-"));
        std::fs::create_dir(&folder).unwrap();
        println!("| {name} | {} |", cells(&make(&folder)));
        if std::env::var_os("KEEP").is_none() {
            std::fs::remove_dir_all(folder).unwrap();
        }
    }

    /// Measures a build. `note` may measure more.
    fn row(
        &self,
        name: &str,
        make: impl FnOnce(&Path) -> Workload,
        note: impl FnOnce(&Workload, &Measured) -> String,
    ) {
        self.line(name, make, |workload| {
            let measured = Measured::median(workload, "");
            format!("{} | {}", measured.cells().join(" | "), note(workload, &measured))
        });
    }

    /// Measures the command that is the first word of `name`.
    fn command(&self, name: &str, make: impl FnOnce(&Path) -> Workload) {
        let command = name.split(' ').next().unwrap();
        self.line(name, make, |workload| format!("{:.3}", Measured::command(workload, command)));
    }
}

fn nothing(_: &Workload, _: &Measured) -> String {
    String::new()
}

fn against_baselines(workload: &Workload, ours: &Measured, with_paper: bool) -> String {
    let floor = floor::seconds(workload);
    let mut note = format!("{:.1} x the floor", ours.seconds / floor);
    if with_paper {
        let cap = Duration::from_secs_f64((60.0 * ours.seconds).max(10.0));
        note += &match paper::timed(workload, cap) {
            Some((seconds, cost)) => format!(
                "; the paper's method takes {:.0} x, for a cost of {cost}",
                seconds / ours.seconds
            ),
            None => format!(
                "; the paper's method is stopped at {:.0} x",
                cap.as_secs_f64() / ours.seconds
            ),
        };
    }
    note
}

fn against_one_thread(workload: &Workload, both: &Measured) -> String {
    let digest = workload.digest();
    let one = Measured::median(workload, "--jobs 1");
    let output = if workload.digest() == digest { "the same" } else { "DIFFERENT" };
    format!("one thread takes {:.2} x, for {output} output", one.seconds / both.seconds)
}

fn table_5(bench: &Bench, shared: &Path) {
    for (network, bound, _) in TABLE_5 {
        let make = |folder: &Path| workloads::dns_defense(shared, network, None, folder);
        bench.row(&format!("dns-defense {network}"), make, |workload, ours| {
            let baselines =
                against_baselines(workload, ours, std::env::var_os("NO_PAPER").is_none());
            format!(
                "{:.3}% over the listed bound; {baselines}",
                100.0 * (ours.cost() / bound - 1.0)
            )
        });
    }
    for ((network, ..), percent) in TABLE_5.into_iter().cartesian_product([10, 50, 80]) {
        let make = |folder: &Path| workloads::dns_defense(shared, network, Some(percent), folder);
        bench.row(&format!("{percent}% P4 {network}"), make, nothing);
    }
    for (network, _, least) in TABLE_5 {
        let make = |folder: &Path| {
            workloads::demands_alone(shared, network, 1.0, "--objective ratio", folder)
        };
        bench.row(&format!("ratio {network}"), make, |_, ours| {
            format!(
                "peak {:.4}, {:.2}% over the least",
                ours.peak(),
                100.0 * (ours.peak() / least - 1.0)
            )
        });
    }
    for (wanted, (network, _, least)) in [0.9, 1.05].into_iter().cartesian_product(TABLE_5) {
        let make =
            |folder: &Path| workloads::demands_alone(shared, network, least / wanted, "", folder);
        bench.row(&format!("least peak {wanted} {network}"), make, |_, ours| {
            ours.refusal().unwrap_or_default()
        });
    }
}

fn main() {
    let filters = std::env::args().skip(1).collect_vec();
    if let [word, arguments @ ..] = &filters[..]
        && word == paper::COMMAND
    {
        return paper::main(arguments);
    }
    let mut bench = Bench { filters, scratch: tempfile::tempdir().unwrap() };
    if std::env::var_os("KEEP").is_some() {
        bench.scratch.disable_cleanup(true);
        eprintln!("The workloads are kept in {}", bench.scratch.path().display());
    }
    println!(
        "| Work | {} | Notes |\n|{}",
        measure::COLUMNS.join(" | "),
        "---|".repeat(measure::COLUMNS.len() + 2)
    );
    if let Ok(shared) = coder_tests::shared_folder().canonicalize() {
        table_5(&bench, &shared);
        bench.row("Kdl, all pairs", |folder| workloads::kdl(&shared, folder), against_one_thread);
    }
    bench.row(
        "800 switches, 10,000 demands",
        |folder| workloads::isp_defense(800, 10_000, folder),
        against_one_thread,
    );
    bench.row(
        "800 switches, 100,000 demands",
        |folder| workloads::isp_defense(800, 100_000, folder),
        nothing,
    );
    bench.row("fat tree, 229,920 classes", workloads::fat_tree, against_one_thread);
    bench.row("one link fails", workloads::link_failure, |_, ours| {
        let recompiling: f64 = ["lower", "compose", "classes", "routes", "tables"]
            .map(|phase| ours.phase(phase))
            .iter()
            .sum();
        format!(
            "{:.0} ms from programs to tables; rerouted {}",
            1e3 * recompiling,
            ours.row("rerouted")
        )
    });
    bench.command("refine 10,000 statements", |folder| {
        delegation::statements(10_000, false, folder)
    });
    bench.command("refine 10,000 caps", |folder| delegation::statements(10_000, true, folder));
    bench.command("refine a path of 1,000 nodes", |folder| delegation::long_path(1_000, folder));
    bench.command("pane 10,000 requests", |folder| delegation::requests(10_000, folder));
    bench.row("300 programs", workloads::many_programs, nothing);
    bench.row("10 unordered waypoints", workloads::unordered_waypoints, nothing);
    bench.row("access list of 10,000", workloads::access_list, nothing);
    bench.row(
        "5,000 switches, 100,000 demands",
        |folder| workloads::huge(100_000, folder),
        nothing,
    );
    bench.row(
        "5,000 switches, 1,000,000 demands",
        |folder| workloads::huge(1_000_000, folder),
        against_one_thread,
    );
}
