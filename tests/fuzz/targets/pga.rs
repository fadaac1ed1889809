//! Fuzzes [`coder_tests::fuzz::pga`].
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| coder_tests::fuzz::pga(bytes));
