//! No file makes a reader panic, and what is read keeps the promises of its type.

#![no_main]

use quietzone_formats::{Data, Options, read};

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    // The length chooses the options, so that any real file can be a seed.
    let options = match file.len() % 8 {
        0 => Options { decimal: Some(','), ..Options::default() },
        1 => Options { header_rows: Some(1), axis: Some(1), ..Options::default() },
        _ => Options::default(),
    };
    // `read` catches panics, but the fuzzer's hook ends the process before that.
    let Ok(contents) = read(file, &options) else { return };
    assert_eq!(contents.listing().signals.len(), contents.signals.len());
    for signal in &contents.signals {
        assert!(signal.length() > 0);
        if let Data::Curve { hz, .. } | Data::Response { hz: Some(hz), .. } = &signal.data {
            assert!(hz.len() == signal.length() && hz.is_sorted());
        }
    }
});
