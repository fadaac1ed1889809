//! `coder view`.
