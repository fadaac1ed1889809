use std::fmt;
use std::sync::Arc;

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
