//! The choice of parity.

use super::{Folder, run};
use crate::support::Random;

#[test]
fn decode_finds_the_scheme() {
    let data = Random::new(1).bytes(10_000);
    let [usual, rs, ldpc] =
        ["", "--ecc rs", "--ecc ldpc"].map(|ecc| run(&format!("encode {ecc}"), &data).bytes());
    assert!(usual == rs && rs != ldpc && rs.len() == ldpc.len());
    for channel in
        ["channel --sigma 0.24 --gain 0.5..2", "channel --cells tlc_nand --read-time 365d"]
    {
        assert_eq!(run("decode", run(channel, &ldpc).bytes()).bytes(), data);
        run("decode", run(channel, &rs).bytes()).fails(3, "damaged beyond correction");
    }

    // These pages have too little parity for LDPC.
    run("encode -q 2 -n 40 --parity 0 --ecc ldpc", &data).bytes();
    run("simulate -q 8 -n 16 --sigma 0.1 --pages 1 --payload 512 --parity 1 --ecc ldpc", "")
        .fails(2, "raise the parity");
}

#[test]
fn schemes_are_compared_against_shannons_limit() {
    let (folder, study) = (Folder::new(), "simulate -q 8 -n 64 --sigma 0.23 --pages 10");
    let both = folder.run(&format!("{study} --ecc rs,ldpc --csv --plot loss.svg"), "").text();
    assert!(
        String::from_utf8(folder.read("loss.svg")).unwrap().contains("2.65 bits a cell: σ = 0.312")
    );

    let unnamed = run(&format!("{study} --seed 1 --csv"), "").text();
    assert!(!unnamed.contains("ecc"));
    let merged = run("merge --json", both + &unnamed).json();
    let losses =
        |point: usize| (merged[point]["ecc"].as_str(), merged[point]["pages_lost"].as_u64());
    assert_eq!([losses(0), losses(1)], [(Some("rs"), Some(20)), (Some("ldpc"), Some(0))]);
}

#[test]
fn stuck_cells_and_hard_reads_are_made_and_read() {
    let data = Random::new(2).bytes(6000);
    let cells = run("encode --ecc ldpc --parity 100", &data).bytes();
    let stuck =
        run("channel -q 8 --stuck 2% --stuck-at highest --hard --format u8", &cells).bytes();
    let changed = Vec::from_iter(stuck.iter().zip(&cells).filter(|(now, before)| now != before));
    assert!(changed.iter().all(|(now, _)| **now == 7) && (650..900).contains(&changed.len()));

    let hard = run("channel -q 8 --sigma 0.42 --hard --format u8", &cells).bytes();
    assert_eq!(run("decode --parity 100 --format u8", hard).bytes(), data);
    let flash = run("channel --cells tlc_nand --stuck 0.03 --hard", &cells).bytes();
    assert_eq!(run("decode --parity 100", flash).bytes(), data);

    run("channel --hard", &cells).fails(2, "need -q");
    run("channel -q 4 --stuck 1%", &cells).fails(2, "level");
    run("channel -q 8 --stuck 2", &cells).fails(2, "from 0 to 1");
}

#[test]
fn faults_tell_the_points_of_a_study_apart() {
    let study = "simulate -q 4 -n 64 --sigma 0 --detector genie --words 2000 --csv";
    let faults =
        ["", "--hard", "--stuck 0.7%", "--stuck 0.007 --seed 1", "--stuck 4% --stuck-at lowest"];
    let merged = run(
        "merge --json",
        faults.map(|fault| run(&format!("{study} {fault}"), "").text()).concat(),
    )
    .json();
    let rates = Vec::from_iter(
        merged.as_array().unwrap().iter().map(|point| point["ser"].as_f64().unwrap()),
    );
    let expected = [0.0, 0.0, 0.75 * 0.007, 0.75 * 0.04];
    assert!(
        rates.len() == 4
            && rates
                .iter()
                .zip(expected)
                .all(|(rate, expected)| (rate - expected).abs() <= 0.1 * expected),
        "{rates:?}"
    );
}

#[test]
fn a_refusal_says_what_the_cells_look_like() {
    let mut erased = vec![7; 12_352];
    erased[99] = 6;
    let outcome = run("decode --format u8", erased);
    assert!(!outcome.stderr.contains("parameters"));
    outcome.fails(3, "the cells look erased");
    let cells = run("encode --ecc ldpc", [0; 100]).bytes();
    run("decode", run("channel --sigma 0.33", &cells).bytes())
        .fails(3, "this parity stands about 0.29");
    let cells = run("encode --code pilots", [0; 100]).bytes();
    run("decode", run("channel --sigma 0.1", &cells).bytes()).fails(3, "the cells look clean");
}

#[test]
fn the_effort_is_chosen_by_name() {
    let flash = run("channel --cells tlc_nand", run("encode --ecc ldpc", "data").bytes()).bytes();
    assert_eq!(run("decode --effort bounded", &flash).text(), "data");
    let noisy = run(
        "channel --sigma 0.26 --gain 0.5..2 --offset -2..2",
        run("encode --ecc ldpc", "data").bytes(),
    )
    .bytes();
    assert_eq!(run("decode", &noisy).text(), "data");
    run("decode --effort quick", &noisy).fails(3, "--effort full tries harder");
    let study = "simulate -q 8 -n 64 --sigma 0.255 --gain 0.5..2 --ecc ldpc --pages 10 --csv";
    let merged = run(
        "merge --json",
        ["--effort quick", "--effort full", "--seed 1"]
            .map(|flag| run(&format!("{study} {flag}"), "").text())
            .concat(),
    )
    .json();
    assert!(merged[0]["effort"] == "quick" && merged[0]["pages_lost"] != 0);
    assert!(merged[1]["pages"] == 20 && merged[1]["pages_lost"] == 0);
}

#[test]
fn pages_are_read_by_thresholds_and_their_counts_merge() {
    let folder = Folder::new();
    let study = "simulate -q 8 -n 64 --sigma 0.15 --ecc ldpc --pages 3";
    for (name, options) in
        [("a", "--thresholds --at-once 7"), ("b", "--thresholds --at-once 7 --seed 1"), ("c", "")]
    {
        std::fs::write(
            folder.path(name),
            folder.run(&format!("{study} {options} --csv"), "").bytes(),
        )
        .unwrap();
    }
    let table = folder.run("merge a b c --csv", "").bytes();
    let points: serde_json::Value =
        serde_json::from_slice(&run("merge - --json", table).bytes()).unwrap();
    let costs = ["pages", "thresholds", "sensings", "most_thresholds"].map(|name| &points[0][name]);
    assert_eq!(costs, [6, 42, 6, 7]);
    assert!(points[0]["mean_thresholds"] == 7.0 && points[1].get("thresholds").is_none());
    assert!(run(&format!("{study} --thresholds --no-hint"), "").text().contains("at worst"));
    run(&format!("{study} --thresholds 5"), "").fails(2, "8 levels need");
    run(&format!("{study} --at-once 7"), "").fails(2, "--thresholds");
}
