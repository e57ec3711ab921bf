//! Real cells, and the detector that learns them.

use super::{Folder, run};
use crate::support::Random;

#[test]
fn a_file_goes_through_flash_and_comes_back() {
    let data = Random::new(1).bytes(20_000);
    let cells = run("encode --parity 50", &data).bytes();
    for options in
        ["--read-time 7d", "", "--gain 0.5..2 --offset -2..2", "--clip 0.53..7.5 --adc-bits 5"]
    {
        let samples = run(&format!("channel --cells tlc_nand {options}"), &cells).bytes();
        assert_eq!(run("decode --parity 50", samples).bytes(), data, "{options}");
    }
    let codes =
        run("channel --cells tlc_nand --clip 0.53..7.5 --adc-bits 5 --format u8", &cells).bytes();
    assert!(codes.contains(&0) && codes.contains(&29) && codes.iter().all(|&code| code < 32));

    run("channel --cells tlc_nand --read-time 2d", &cells).fails(2, "only 1d, 7d, 30d, 91d, 365d");
    run("channel --cells phase_change", &cells).fails(2, "4 levels, but 8 are needed");
    run("channel --cells qlc", &cells).fails(1, "tlc_nand and phase_change");
    run("channel --clip 0.. --adc-bits 5", &cells).fails(2, "finite");
}

#[test]
fn learned_words_and_ratios_do_not_depend_on_the_threads() {
    let folder = Folder::new();
    // Two words more than whole blocks are too few to learn from by themselves.
    let cells = &run("encode", [0; 60_000]).bytes()[..(12 * 193 + 2) * 64];
    folder.run("channel --cells tlc_nand --read-time 1d -o samples.npy", cells).bytes();
    let detect = |options: &str| {
        folder
            .run(&format!("detect -q 8 -n 64 --detector learned samples.npy {options}"), "")
            .text()
    };
    let words = detect("--threads 1 --bit-llrs llrs.csv --plot levels.svg");
    assert_eq!(words, detect("--threads 64 --bit-llrs again.csv"));
    assert!(folder.read("llrs.csv") == folder.read("again.csv"));
    assert_eq!(words, detect("--bit-llrs llrs.npy"));
    let symbols: Vec<u8> = words.split_whitespace().map(|symbol| symbol.parse().unwrap()).collect();
    let wrong =
        |from: usize| (from..cells.len()).filter(|&cell| symbols[cell] != cells[cell]).count();
    assert!(wrong(0) < 500 && wrong(cells.len() - 128) < 3);

    let text = String::from_utf8(folder.read("llrs.csv")).unwrap();
    let gray = |line: &str| {
        line.split(',').fold(0, |gray, llr| gray << 1 | u8::from(llr.starts_with('-')))
    };
    let agreeing =
        text.lines().zip(&symbols).filter(|&(line, symbol)| gray(line) == symbol ^ symbol >> 1);
    assert!(agreeing.count() > cells.len() - 10 && text.lines().count() == cells.len());
    assert!(
        String::from_utf8_lossy(&folder.read("llrs.npy")[..128])
            .contains(&format!("({},3", cells.len()))
    );
    assert!(String::from_utf8(folder.read("levels.svg")).unwrap().contains("learned levels"));
    assert_ne!(words, detect("--block 2"));

    run("detect -q 4 -n 4 --bit-llrs x.npy", "").fails(2, "--detector learned");
    let flat = run("detect -q 4 -n 4 --detector learned", "1 1 1 1 10.1 15.9 12.0 14.1")
        .fails(1, "word 0 (from 0) is flat");
    assert_eq!(flat.stdout, b"flat\n0 3 1 2\n");
}

#[test]
fn a_simulation_records_its_block_and_adc() {
    let options = "-q 8 -n 64 --cells tlc_nand --read-time 7d --detector learned,threshold --words 400 --clip 0.53..7.5 --adc-bits 6";
    let runs =
        [1, 2].map(|seed| run(&format!("simulate {options} --seed {seed} --csv"), "").text());
    let merged = run("merge --json", runs.concat()).json();
    assert_eq!(
        (&merged[0]["block"], &merged[0]["adc_bits"], &merged[0]["words"]),
        (&193.into(), &6.into(), &800.into())
    );
    assert!(merged[1].get("block").is_none() && merged[1]["clip"] == "0.53..7.5");
    assert!(merged[0]["ser"].as_f64().unwrap() < 0.01 && merged[1]["ser"].as_f64().unwrap() > 0.1);
}
