//! `design`, and what `simulate` and `channel` have for it.

use crate::length::quick_or;
use crate::support::Random;
use crate::{Folder, run};
use serde_json::Value;
use std::fmt::Write;

const QUICKLY: &str = "--loss 0.05 --payload 1024 --json";

/// Targets one apart, with so many cells each. Each cell has an offset of its own, and is read 20 times.
fn table(
    targets: usize,
    cells: usize,
    deviation: impl Fn(usize, &str) -> f64,
    seed: u64,
) -> String {
    let (mut text, mut random) =
        (String::from("level,read_time,value,address\n"), Random::new(seed));
    for (address, time) in
        (0..targets * cells).flat_map(|address| [(address, "1s"), (address, "1d")])
    {
        let (level, own) = (address / cells, 0.5 * random.normal());
        for _ in 0..20 {
            let value = level as f64 + deviation(level, time) * (own + 0.866 * random.normal());
            writeln!(text, "{level},{time},{value:.3},{address}").unwrap();
        }
    }
    text
}

fn number(design: &Value, field: &str) -> f64 {
    design[field].as_f64().unwrap()
}

/// The mutual information of equally likely Gaussians, by the midpoint rule.
fn information(levels: &[(f64, f64)]) -> f64 {
    let density = |x: f64, (mean, sd): (f64, f64)| {
        (-0.5 * ((x - mean) / sd).powi(2)).exp() / sd / std::f64::consts::TAU.sqrt()
    };
    let at = |x: f64| {
        let all = levels.iter().map(|&level| density(x, level)).sum::<f64>() / levels.len() as f64;
        let own = levels.iter().map(|&level| density(x, level)).filter(|&own| own > 1e-200);
        own.map(|own| own * (own / all).log2()).sum::<f64>() / levels.len() as f64
    };
    (-2000..8000).map(|step| 0.005 * at(0.005 * f64::from(step))).sum()
}

#[test]
fn a_design_crowds_the_quiet_targets_and_holds_on_other_cells() {
    let (folder, deviation) = (Folder::new(), |level, time: &str| {
        (1.3 - 0.05 * level as f64) * if time == "1s" { 0.6 } else { 1.0 }
    });
    folder.write("seen.csv", table(20, 12, deviation, 1));
    folder.write("unseen.csv", table(20, 200, deviation, 2));
    let design =
        folder.run(&format!("design --cells seen.csv {QUICKLY} --plot design.svg"), "").json();
    assert!(design["is_confirmed_on_other_cells"] == true && design["is_complete"] == true);
    assert!(
        number(&design["equally_spaced"], "bits_per_cell") < number(&design, "bits_per_cell"),
        "{design}"
    );
    assert!(
        number(&design, "bits_per_cell") < number(&design, "capacity")
            && number(&design, "standard_error") < 0.1
    );
    assert!(String::from_utf8(folder.read("design.svg")).unwrap().contains("parity (%)"));

    let flags = design["flags"].as_str().unwrap();
    let points = folder
        .run(&format!("simulate --cells unseen.csv {flags} --pages 60 --json --plot times.svg"), "")
        .json();
    for point in points.as_array().unwrap() {
        assert!(
            number(point, "pages_lost") <= 3.0 && point["bits_per_cell"] == design["bits_per_cell"],
            "{point}"
        );
    }
    let plot = String::from_utf8(folder.read("times.svg")).unwrap();
    assert!(plot.contains(">read time<") && plot.contains(">1d<") && !plot.contains("SNR"));

    let fresh = |more: &str| {
        folder.run(&format!("design --cells seen.csv --read-time 1s {QUICKLY} {more}"), "").json()
    };
    if quick_or(false, true) {
        let (one, two) = (fresh("--threads 1"), fresh("--threads 2"));
        assert!(one == two && number(&one, "bits_per_cell") > number(&design, "bits_per_cell"));
    }
    let fixed = fresh("-q 3 --ecc rs");
    assert!(
        fixed["q"] == 3 && fixed["ecc"] == "rs" && fixed["targets"].as_array().unwrap().len() == 3
    );
}

#[test]
fn the_capacity_of_gaussians_is_their_integral() {
    let (folder, mut random) = (Folder::new(), Random::new(3));
    let levels = Vec::from_iter(
        (0..8).map(|level| (f64::from(level).powf(1.3), 0.3 + 0.05 * f64::from(level))),
    );
    let (mut moments, mut reads) = (String::from("level,mean,sd\n"), String::from("level,value\n"));
    for (level, &(mean, sd)) in levels.iter().enumerate() {
        writeln!(moments, "{level},{mean},{sd}").unwrap();
        (0..20_000)
            .for_each(|_| writeln!(reads, "{level},{:.4}", mean + sd * random.normal()).unwrap());
    }
    for (text, tolerance) in [(moments, 0.002), (reads, 0.01)] {
        folder.write("cells.csv", text);
        let outcome = folder.run(&format!("design --cells cells.csv -q 8 {QUICKLY}"), "");
        assert!(
            outcome.stderr.contains("no address column")
                && outcome.stderr.contains("may be too good")
        );
        assert!((number(&outcome.json(), "capacity") - information(&levels)).abs() < tolerance);
    }
}

#[test]
fn cells_that_cannot_be_designed_for_say_why() {
    let design =
        |table: &str, more: &str| run(&format!("design --cells - {QUICKLY} {more}"), table);
    design("level,value\n0,1\n0,2\n1,5\n1,6\n", "").fails(1, "too few reads");
    design("level,mean,sd\n0,0,5\n1,1,5\n", "").fails(1, "carry too little: at most 0.01 bits");
    design("level,mean,sd\n0,3,1\n1,3,1\n", "").fails(1, "do not rise");
    design("level,mean,sd\n0,0,1\n1,9,1\n", "-q 3").fails(1, "but 3 are needed");
    design("level,mean,sd\n0,0,1\n1,9,1\n", "-n 1").fails(2, "n = 1");
    run("design --cells tlc_nand --loss 0", "").fails(2, "loss rate");
    // Targets may be missing, or out of order.
    assert_eq!(
        design("level,mean,sd\n1,0,1\n4,40,1\n6,20,1\n9,60,1\n", "").json()["targets"].to_string(),
        "[1,6,4,9]"
    );
}

#[test]
fn targets_pick_levels_and_sigma_adds_noise() {
    let folder = Folder::new();
    folder.write(
        "cells.csv",
        "level,read_time,value\n0,a,0\n2,a,50\n3,a,20\n0,b,2\n2,b,50\n3,b,12\n",
    );
    let read = |flags: &str| {
        folder.run(
            &format!("channel --cells cells.csv --input-format text --format text {flags}"),
            "0 1\n",
        )
    };
    let samples = |flags: &str| {
        Vec::from_iter(read(flags).text().lines().map(|line| line.parse::<f64>().unwrap()))
    };
    assert_eq!(samples("--targets 0,3"), [0.1, 0.6]);
    assert!(
        samples("--targets 0,3 --sigma 0.01")
            .iter()
            .zip([0.1, 0.6])
            .all(|(a, b)| (1e-6..0.05).contains(&(a - b).abs()))
    );
    read("--targets 0,1").fails(1, "no cell at level 1");
    read("--targets 2,3").fails(1, "do not rise");
    read("--targets 0,256").fails(2, "0 to 255");
    run("simulate -q 4 -n 8 --cells tlc_nand --targets 0,7", "").fails(2, "but q is 4");

    let line = "simulate -n 64 --cells tlc_nand --read-time 1d --targets 0,3,5,7 --sigma 0,0.3 --words 200 --detector recalibrated --csv";
    folder.write("run.csv", folder.run(line, "").bytes());
    let points = folder.run("merge run.csv --json", "").json();
    assert!(points[0]["word_errors"] == 0 && number(&points[1], "word_errors") > 150.0);
    assert!(
        points[1]["added_sigma"] == 0.3 && points[1]["targets"] == "0 3 5 7" && points[1]["q"] == 4
    );
}

#[test]
fn the_baselines_are_as_good_as_they_should_be() {
    let points = run("simulate -q 8 -n 64 --cells tlc_nand --read-time 365d --detector calibrated,recalibrated --words 2e4 --json", "").json();
    // Those of the best thresholds for these Gaussians after a day, and after a year.
    assert!(
        (number(&points[0], "ser") - 0.0186).abs() < 5e-4
            && (number(&points[1], "ser") - 0.0113).abs() < 4e-4
    );

    let pages = |more: &str| {
        run(&format!("simulate -q 8 -n 64 --code uncoded --ecc ldpc --pages 20 --json {more}"), "")
            .json()
    };
    assert!(
        pages("--sigma 0.24 --gain 3 --offset 1")[0]["pages_lost"] == 0
            && pages("--sigma 0.1 --offset -1..1")[0]["pages_lost"] == 20
    );
    // 172 words of data, 20 of parity, and the references.
    assert_eq!(pages("--sigma 0 --references 10")[0]["cells_per_page"], 192 * 64 + 80);
}

#[test]
fn the_columns_of_a_design_do_not_depend_on_whether_equal_spacing_reads() {
    let headings = |table: &str| {
        let folder = Folder::new();
        folder.write("cells.csv", table);
        let text =
            folder.run("design --cells cells.csv -q 3 --loss 0.05 --payload 1024 --csv", "").text();
        (text.lines().next().unwrap().to_owned(), text.contains(",,,,,,,"))
    };
    let even = headings("level,mean,sd\n0,0,1\n1,9,1\n2,18,1\n");
    let uneven = headings("level,mean,sd\n0,0,1\n1,9,1\n2,20,200\n3,40,1\n");
    assert!(even.0 == uneven.0 && !even.1 && uneven.1, "{even:?} {uneven:?}");
}

#[cfg(unix)]
#[test]
fn ctrl_c_prints_the_best_so_far() {
    let folder = Folder::new();
    for seconds in [1, 4, 16] {
        let child = folder
            .command("design --cells tlc_nand --read-time 1d -q 2 --loss 1e-9 --json")
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_secs(seconds));
        std::process::Command::new("kill")
            .args(["-INT", &child.id().to_string()])
            .status()
            .unwrap();
        // On a busy machine, it may not have read a page yet.
        if let Ok(design) =
            serde_json::from_slice::<Value>(&child.wait_with_output().unwrap().stdout)
        {
            return assert!(design["is_complete"] == false && design["q"] == 2);
        }
    }
    panic!("nothing was printed");
}
