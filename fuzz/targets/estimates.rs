#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = leochan::Estimates::read(leochan_fuzz::file("csv", bytes));
});
