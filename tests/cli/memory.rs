//! Channels with memory, and clocks.

use crate::run;

fn data() -> String {
    (1..2000).map(|number| format!("{number}\n")).collect()
}

#[test]
fn decode_and_detect_say_what_memory_they_found() {
    let cells = run("encode -q 4", data()).bytes();
    let samples =
        run("channel --stage neighbours:0.3,0.1 --stage columns:16,0.3 --sigma 0.08", &cells)
            .bytes();
    let found = "holds 0.30 of the cell before; it holds 0.10 of the cell after; 16 columns";
    assert_eq!(run("decode -q 4 --format f32", &samples).fails(0, found).text(), data());
    run("decode -q 4 --format f32 --effort bounded", &samples).fails(3, "--effort full");

    let words =
        run("detect -q 4 -n 64 --format f32 --detector adaptive", &samples).fails(0, found).text();
    let levels = words.split_whitespace().map(|level| level.parse::<u8>().unwrap());
    assert!(
        levels.clone().count() == cells.len()
            && levels.zip(&cells).filter(|(a, b)| a != *b).count() < 5
    );
}

#[test]
fn a_fractional_rate_is_taken_found_and_printed() {
    let cells = run("encode", data()).bytes();
    let record = |flags: &str| {
        run(&format!("channel --stage clock:2.7008,0.5 --sigma 0.05 {flags}"), &cells).bytes()
    };
    let samples = record("--threads 1");
    assert!(samples == record("--threads 3"));
    assert_eq!(run("decode --format f32 --samples-per-cell 2.7", &samples).text(), data());
    assert_eq!(
        run("decode --format f32 --search", &samples)
            .fails(0, "--skip 0 --samples-per-cell 2.7008")
            .text(),
        data()
    );

    let plain = run("detect -q 8 -n 64 --format u8", &cells).text();
    assert_eq!(
        run("detect -q 8 -n 64 --format f32 --samples-per-cell 2.7", &samples).text(),
        plain
    );
    run("detect -q 8 -n 64 --format f32 --samples-per-cell 2.7", &samples[..4000])
        .fails(1, "no multiple of 64 × 2.7");
    for rate in ["0.9", "1024.5", "nan"] {
        run(&format!("decode --samples-per-cell {rate}"), "").fails(2, rate);
    }
    let many_levels = run("encode -q 16", "hello").bytes();
    assert_eq!(run("decode --search", many_levels).text(), "hello");
}

#[test]
fn simulate_takes_stages_and_names_them() {
    let simulate =
        "simulate -q 4 -n 64 --sigma 0.1 --words 600 --detector learned,adaptive --csv --stage";
    let table = run(&format!("{simulate} neighbours:0.3,0 --stage offset-wander:1,300"), "").text();
    assert_eq!(table.matches("\"neighbours:0.3,0 offset_wander:1,300\"").count(), 2);
    assert_eq!(run("merge --csv -", &table).text(), table);
    run(&format!("{simulate} clock:4,0"), "").fails(2, "the stage `clock` gives more");
    run(&format!("{simulate} columns:8"), "").fails(2, "columns:COUNT,DEVIATION");
}
