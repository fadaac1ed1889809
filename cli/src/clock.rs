//! Times the phases of a build, and shows a bar on a terminal once it has taken a second.

use std::sync::{Arc, Mutex, PoisonError, Weak};
use std::time::{Duration, Instant};

use coder_nta::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

const PHASES: [&str; 9] =
    ["read", "lower", "compose", "classes", "routes", "tables", "emit", "check", "write"];
const PATIENCE: Duration = Duration::from_secs(1);

struct Record {
    /// The phase in hand, and when it began.
    now: (usize, Instant),
    spent: [Duration; PHASES.len()],
    bar: ProgressBar,
}

pub(crate) struct Clock {
    started: Instant,
    record: Arc<Mutex<Record>>,
}

fn begin(record: &Weak<Mutex<Record>>, phase: &'static str) {
    let Some(record) = record.upgrade() else { return };
    let mut record = record.lock().unwrap_or_else(PoisonError::into_inner);
    let (ended, since) = record.now;
    record.spent[ended] += since.elapsed();
    record.now = (PHASES.iter().position(|&known| known == phase).unwrap_or(ended), Instant::now());
    record.bar.set_position(record.bar.position().max(record.now.0 as u64));
    record.bar.set_message(phase);
}

impl Clock {
    pub fn start(is_quiet: bool) -> Self {
        let (started, bar) = (
            Instant::now(),
            ProgressBar::with_draw_target(Some(PHASES.len() as u64), ProgressDrawTarget::hidden()),
        );
        let style = ProgressStyle::with_template("{spinner} [{bar:27}] {msg} {elapsed}");
        bar.set_style(style.expect("the template is well formed").progress_chars("=> "));
        bar.set_message(PHASES[0]);
        let record =
            Arc::new(Mutex::new(Record { now: (0, started), spent: Default::default(), bar }));
        let watched = Arc::downgrade(&record);
        let show = move || {
            std::thread::sleep(PATIENCE);
            let Some(record) = watched.upgrade() else { return };
            let bar = &record.lock().unwrap_or_else(PoisonError::into_inner).bar;
            if !bar.is_finished() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.enable_steady_tick(Duration::from_millis(100));
            }
        };
        if !is_quiet && !ProgressDrawTarget::stderr().is_hidden() {
            // Without the thread there is no bar, and nothing worse.
            let _ = std::thread::Builder::new().spawn(show);
        }
        Self { started, record }
    }

    pub fn progress(&self) -> Progress {
        let record = Arc::downgrade(&self.record);
        Progress::new(move |phase| begin(&record, phase))
    }

    pub fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// The time in each phase so far.
    pub fn phases(&self) -> impl Iterator<Item = (&'static str, Duration)> + use<> {
        let record = self.record.lock().unwrap_or_else(PoisonError::into_inner);
        let mut spent = record.spent;
        spent[record.now.0] += record.now.1.elapsed();
        PHASES.into_iter().zip(spent)
    }
}

impl Drop for Clock {
    fn drop(&mut self) {
        self.record.lock().unwrap_or_else(PoisonError::into_inner).bar.finish_and_clear();
    }
}

/// The most memory that the process has had, in bytes, where the system says.
pub(crate) fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(1024 * line.split_whitespace().next()?.parse::<u64>().ok()?)
}
