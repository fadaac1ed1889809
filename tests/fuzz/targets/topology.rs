//! Fuzzes [`coder_tests::fuzz::topology`].
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| coder_tests::fuzz::topology(bytes));
