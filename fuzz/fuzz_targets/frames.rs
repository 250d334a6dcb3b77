#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| _ = itinera_fuzz::frames(bytes));
