use crate::{Folder, run};
use serde_json::Value;

fn points(results: Value) -> Vec<Value> {
    serde_json::from_value(results).unwrap()
}

fn count(point: &Value, field: &str) -> u64 {
    point[field].as_u64().unwrap()
}

#[test]
fn simulate_gives_a_point_for_each_noise_and_detector() {
    let arguments =
        "simulate -q 4 -n 8 --sigma 0,0.15 --detector pearson,threshold --words 20001 --json";
    let plain = points(run(arguments, "").json());
    assert_eq!(plain.len(), 4);
    assert!(plain.iter().all(|point| point["words"] == 20_001) && plain[0]["word_errors"] == 0);
    assert!(plain[2]["detector"] == "pearson" && plain[2]["sigma"] == 0.15);
    assert!((plain[2]["wer"].as_f64().unwrap() - 0.061).abs() < 0.006);

    let mismatched =
        points(run(&format!("{arguments} --gain 0.5..2 --offset -9..9 --threads 3"), "").json());
    assert_eq!(plain[2]["bit_errors"], mismatched[2]["bit_errors"]);
    assert!(count(&plain[3], "word_errors") < 200 && count(&mismatched[3], "word_errors") > 19_000);
}

#[test]
fn every_code_runs_with_the_detectors_that_suit_it() {
    let codes = "--code optimal --code t:0,q-1 --code pilots --code balanced --code uncoded";
    let all = points(run(&format!("simulate -q 4 -n 12 --snr 14 {codes} --detector pearson,threshold,genie,pilots,min-max,k-means --json"), "").json());
    assert_eq!(all.len(), 5 + 5 + 6 + 5 + 4);
    assert!(all.iter().all(|point| count(point, "word_errors") >= 100));
    assert!((all[0]["sigma"].as_f64().unwrap() - 0.199_526).abs() < 1e-6);
}

#[test]
fn pages_and_measured_cells_are_simulated() {
    let pages = points(
        run("simulate -q 8 -n 64 --sigma 0.17 --pages 20 --payload 512 --parity 0,50 --json", "")
            .json(),
    );
    assert!(
        count(&pages[0], "pages_lost") > 15
            && pages[1]["pages_lost"] == 0
            && pages[0]["wrong_accepted"] == 0
    );

    let folder = Folder::new();
    folder.write("cells.csv", "level,time,value\n0,new,10\n1,new,20\n0,old,2\n1,old,8\n");
    let arguments =
        "simulate -q 2 -n 16 --cells cells.csv --detector threshold,pearson --words 50 --json";
    let errors: Vec<u64> = points(folder.run(arguments, "").json())
        .iter()
        .map(|point| count(point, "word_errors"))
        .collect();
    assert_eq!(errors, [0, 0, 50, 0]);
    folder.run(&format!("{arguments} --read-time older"), "").fails(2, "only new, old");
}

#[test]
fn results_from_different_seeds_merge_and_plot() {
    let (folder, arguments) =
        (Folder::new(), "simulate -q 8 -n 16 --snr 16,40 --detector pearson,min-max --words 3000");
    let mut errors = 0;
    for (seed, form) in [(1, "json"), (2, "csv")] {
        folder.write(form, run(&format!("{arguments} --seed {seed} --{form}"), "").bytes());
        errors +=
            count(&run(&format!("{arguments} --seed {seed} --json"), "").json()[0], "word_errors");
    }
    let merged = folder.run("merge json csv --json --plot wer.svg", "").bytes();
    let all = points(serde_json::from_slice(&merged).unwrap());
    assert_eq!(
        (all.len(), count(&all[0], "words"), count(&all[0], "word_errors")),
        (4, 6000, errors)
    );
    assert_eq!(run("merge --json", &merged).bytes(), merged);
    let svg = String::from_utf8(folder.read("wer.svg")).unwrap();
    assert!(
        ["min-max", "upper bound", "95% interval"].iter().all(|label| svg.contains(label))
            && !svg.contains("NaN")
    );

    folder.run("merge - csv", &merged).fails(1, "seed 2 has been counted already");
    run("merge", "[{\"words\": 1}]").fails(1, "point 1: it has no `word_errors`");
}

#[cfg(unix)]
pub(crate) fn interrupt(child: &std::process::Child) {
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[cfg(unix)]
#[test]
fn an_interrupt_prints_what_has_been_counted() {
    use std::io::{BufRead, BufReader};
    let folder = Folder::new();
    for milliseconds in [300, 2000, 10_000] {
        let mut child = folder
            .command("simulate -q 8 -n 64 --sigma 0.3,0,0.01 --time 600 --csv")
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.nth(1).unwrap().contains(",0.3,"));
        // The second point never meets an error. On a busy machine, it may not have begun yet.
        std::thread::sleep(std::time::Duration::from_millis(milliseconds));
        interrupt(&child);
        let rest: Vec<String> = lines.collect();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        if !rest.is_empty() {
            return assert!(rest.len() == 1 && rest[0].contains("pearson,0.0,"));
        }
    }
    panic!("nothing was printed");
}
