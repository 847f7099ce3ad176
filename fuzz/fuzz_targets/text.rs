#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| vlcp_fuzz::check(bytes, "input.csv"));
