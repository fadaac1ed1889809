//! Fuzzes [`coder_tests::fuzz::switch_files`].
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| coder_tests::fuzz::switch_files(bytes));
