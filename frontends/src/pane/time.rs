//! Stretches of time, and amounts that change with it.

use std::fmt;

/// The end of a window that has none.
pub(super) const FOREVER: u64 = u64::MAX;

/// The seconds from `start` up to, but without, `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Window {
    pub start: u64,
    pub end: u64,
}

impl Window {
    pub fn contains(self, time: u64) -> bool {
        self.start <= time && time < self.end
    }

    pub fn meets(self, other: Window) -> bool {
        self.start < other.end && other.start < self.end
    }

    pub fn seconds(self) -> u64 {
        if self.end == FOREVER { FOREVER } else { self.end - self.start }
    }

    /// The window, cut wherever one of `others` begins or ends.
    pub fn cut_by(self, others: impl Iterator<Item = Window>) -> Vec<Window> {
        let inside = others.flat_map(|own| [own.start, own.end]).filter(|&at| self.contains(at));
        let mut cuts: Vec<u64> = inside.chain([self.start, self.end]).collect();
        cuts.sort_unstable();
        cuts.dedup();
        cuts.windows(2).map(|pair| Window { start: pair[0], end: pair[1] }).collect()
    }
}

impl fmt::Display for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.end {
            FOREVER => write!(f, "from {} to forever", self.start),
            end => write!(f, "from {} to {end}", self.start),
        }
    }
}

/// An amount that is constant between some instants. It starts as 0 at all times.
#[derive(Clone, Debug)]
pub(super) struct Timeline {
    starts: Vec<u64>,
    amounts: Vec<u64>,
}

impl Default for Timeline {
    fn default() -> Self {
        Self { starts: vec![0], amounts: vec![0] }
    }
}

impl Timeline {
    fn step_at(&self, time: u64) -> usize {
        self.starts.partition_point(|&start| start <= time) - 1
    }

    /// The step that begins at `time`, which is made if there is none.
    fn split(&mut self, time: u64) -> usize {
        if time == FOREVER {
            return self.starts.len();
        }
        let step = self.step_at(time);
        if self.starts[step] == time {
            return step;
        }
        self.starts.insert(step + 1, time);
        self.amounts.insert(step + 1, self.amounts[step]);
        step + 1
    }

    fn during(&mut self, window: Window) -> &mut [u64] {
        let (first, past) = (self.split(window.start), self.split(window.end));
        &mut self.amounts[first..past]
    }

    pub fn add(&mut self, window: Window, amount: u64) {
        self.during(window).iter_mut().for_each(|own| *own = own.saturating_add(amount));
    }

    pub fn subtract(&mut self, window: Window, amount: u64) {
        self.during(window).iter_mut().for_each(|own| *own = own.saturating_sub(amount));
    }

    /// The first time in `window` at which the amount is over `most`, with that amount.
    pub fn first_over(&self, window: Window, most: u64) -> Option<(u64, u64)> {
        let steps = self.step_at(window.start)..=self.step_at(window.end - 1);
        let step = *steps.start() + self.amounts[steps].iter().position(|&own| own > most)?;
        Some((self.starts[step].max(window.start), self.amounts[step]))
    }

    /// The first time after `time` at which the amount may differ.
    pub fn next(&self, time: u64) -> u64 {
        self.starts.get(self.step_at(time) + 1).copied().unwrap_or(FOREVER)
    }

    /// Each stretch with its amount, from time 0 on.
    pub fn steps(&self) -> impl Iterator<Item = (Window, u64)> {
        let ends = self.starts[1..].iter().copied().chain([FOREVER]);
        let windows = self.starts.iter().zip(ends).map(|(&start, end)| Window { start, end });
        windows.zip(self.amounts.iter().copied())
    }
}
