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
