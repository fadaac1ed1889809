use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::Diagnostic;

/// Is told the name of each phase of a compilation as it begins. The default tells nobody.
#[derive(Clone, Default)]
pub struct Progress(Option<Arc<dyn Fn(&'static str) + Send + Sync>>);

impl Progress {
    /// Calls `listener` with each phase.
    pub fn new(listener: impl Fn(&'static str) + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(listener)))
    }

    /// Ends the present phase and begins another.
    pub fn begin(&self, phase: &'static str) {
        self.0.iter().for_each(|listener| listener(phase));
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Progress")
    }
}

/// Stops a compilation from another thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<AtomicBool>);

impl Cancellation {
    /// Asks the compilation to stop. It does so between two steps.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Called between steps.
    ///
    /// # Errors
    /// The compilation has been cancelled.
    pub fn check(&self) -> Result<(), Diagnostic> {
        match self.0.load(Ordering::Relaxed) {
            true => Err(Diagnostic::error("build::cancelled", "the build was cancelled")),
            false => Ok(()),
        }
    }
}
