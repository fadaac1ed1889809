//! A build, as running switches need it.

use coder_format::{Manifest, SwitchEntry};
use coder_nta::Plane;

/// The manifest and the files of an output folder, wherever they are kept.
pub trait Built: Sync {
    fn manifest(&self) -> &Manifest;

    fn file(&self, path: &str) -> Option<&str>;

    /// One of a switch's files, which is empty if it has none.
    fn switch_file(&self, switch: &str, ending: &str) -> &str {
        self.file(&format!("switches/{switch}{ending}")).unwrap_or("")
    }
}

pub fn is_p4(switch: &SwitchEntry) -> bool {
    Plane::named(&switch.plane) == Some(Plane::P4)
}
