//! The steps from the rules that switches run to those of a build.
