//! The token bucket that limits a share's reservations. A token is one Mbit.

use super::lack::Lack;
use super::time::{FOREVER, Timeline, Window};

pub(super) const UNLIMITED: u64 = u64::MAX;

/// In Mbit and Mbit/s.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Allowance {
    /// The most that may be reserved at once.
    pub most: u64,
    /// The smallest reservation.
    pub least: u64,
    pub capacity: u64,
    pub fill: u64,
}

impl Allowance {
    /// The tokens after `seconds` of `drain`, or else after how many whole seconds they run out.
    fn after(&self, tokens: u64, drain: u64, seconds: u64) -> Result<u64, u64> {
        match drain.checked_sub(self.fill) {
            None | Some(0) => {
                let gained = (self.fill - drain).saturating_mul(seconds);
                Ok(tokens.saturating_add(gained).min(self.capacity))
            }
            Some(loss) => {
                tokens.checked_sub(loss.saturating_mul(seconds)).ok_or_else(|| tokens / loss)
            }
        }
    }
}

/// It is empty at time 0, and at no time overdrawn.
#[derive(Clone, Debug)]
pub(super) struct Bucket {
    pub allowance: Allowance,
    drain: Timeline,
}

/// A stretch of a bucket's schedule.
pub(super) struct Stretch {
    pub window: Window,
    pub reserved: u64,
    /// At its start.
    pub tokens: u64,
}

impl Bucket {
    pub fn new(allowance: Allowance) -> Self {
        Self { allowance, drain: Timeline::default() }
    }

    /// Why the bucket cannot give `rate` more throughout `window`.
    pub fn lack(&self, window: Window, rate: u64) -> Option<Lack> {
        let Allowance { most, fill, .. } = self.allowance;
        if most == UNLIMITED {
            return None;
        }
        let Some(room) = most.checked_sub(rate) else {
            return Some(Lack::ReservationOver(most));
        };
        if let Some((time, taken)) = self.drain.first_over(window, room) {
            return Some(Lack::Bandwidth { left: most - taken, most, time });
        }
        let time = (fill < most).then(|| self.runs_dry(window, rate)).flatten()?;
        Some(Lack::Tokens { time })
    }

    /// Plays out the whole schedule, since tokens taken now may be those of a later reservation.
    fn runs_dry(&self, window: Window, rate: u64) -> Option<u64> {
        let mut tokens = 0;
        for (step, drain) in self.drain.steps() {
            let mut start = step.start;
            while start < step.end {
                let (end, more) = match start {
                    _ if start < window.start => (window.start.min(step.end), 0),
                    _ if start < window.end => (window.end.min(step.end), rate),
                    _ => (step.end, 0),
                };
                match self.allowance.after(tokens, drain + more, Window { start, end }.seconds()) {
                    Ok(left) => tokens = left,
                    Err(lasted) => return Some(start + lasted),
                }
                start = end;
            }
        }
        None
    }

    pub fn draw(&mut self, window: Window, rate: u64) {
        self.drain.add(window, rate);
    }

    /// From `now` on.
    pub fn schedule(&self, now: u64) -> Vec<Stretch> {
        let (mut tokens, mut stretches) = (0, Vec::<Stretch>::new());
        let future = Window { start: now, end: FOREVER };
        for (step, reserved) in self.drain.steps() {
            for window in step.cut_by([future].into_iter()) {
                match stretches.last_mut() {
                    Some(last) if last.reserved == reserved => last.window.end = window.end,
                    _ if window.start >= now => {
                        stretches.push(Stretch { window, reserved, tokens });
                    }
                    _ => {}
                }
                tokens = self.allowance.after(tokens, reserved, window.seconds()).unwrap_or(0);
            }
        }
        stretches
    }
}
