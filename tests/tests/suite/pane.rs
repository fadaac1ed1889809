//! PANE.
