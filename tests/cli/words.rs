use crate::{Folder, run};
use serde_json::{Value, json};

#[test]
fn info_describes_one_code() {
    let info = run("info -q 8 -n 10 --json", "").json();
    assert_eq!((&info["size"], &info["bits_per_word"]), (&json!("790218002"), &json!(29)));
    for (field, expected) in
        [("redundancy", 0.147), ("r_0", 2.789), ("r_0_exact", 2.782), ("r_pilots", 2.0)]
    {
        assert!((info[field].as_f64().unwrap() - expected).abs() < 5e-4, "{field}");
    }
    assert_eq!(run("info -q 8 -n 10 --code balanced --json", "").json()["size"], "3299940");
    assert_eq!(run("info -q 8 -n 10 --code t:0,7 --json", "").json()["size"], info["N_2"]);
    assert!(run("info -q 10 -n 200", "").text().contains("size           1.0000e200\n"));
    assert!(run("info -q 5 -n 8 --code t:0,2", "").text().contains("not a Pearson code: words of"));
}

#[test]
fn info_reproduces_the_papers_table_and_figure() {
    let folder = Folder::new();
    let table = folder.run("info -q 4..6 -n 4..7", "").text();
    let rows: Vec<Vec<&str>> =
        table.lines().map(|line| line.split_whitespace().take(5).collect()).collect();
    assert_eq!(rows.len(), 13);
    assert_eq!(rows[..2], [["n", "q", "N_2", "P", "N_1"], ["4", "4", "110", "146", "175"]]);
    assert_eq!(rows[12], ["7", "6", "140070", "199500", "201811"]);

    assert_eq!(folder.run("info -q 8 -n 2..12 --csv --plot r.svg", "").text().lines().count(), 12);
    let svg = String::from_utf8(folder.read("r.svg")).unwrap();
    assert!(
        ["r_1", "r_2", "r_P", "1e−1"].iter().all(|label| svg.contains(label))
            && !svg.contains("NaN")
    );
}

#[test]
fn rank_and_unrank_are_inverses() {
    let ranks: String = (0..146).map(|rank| format!("{rank}\n")).collect();
    let words = run("unrank -q 4 -n 4", &ranks).text();
    assert!(words.starts_with("0 0 0 1\n0 0 1 0\n") && words.ends_with("3 3 2 0\n"));
    assert_eq!(run("rank -q 4 -n 4 -", &words).text(), ranks);
    assert_eq!(
        run("rank -q 4 -n 4", "a,b,c,d\r\n0,0,1,0\r\n\r\n# note\r\n3, 3, 2.0, 0").text(),
        "1\n145\n"
    );
    assert_eq!(run("unrank -q 256 -n 4 --code pilots", "2660").text(), "0 255 10 100\n");
}

#[test]
fn rank_and_unrank_name_a_bad_line() {
    for (input, message) in [
        ("0 2 2 2", "greatest common divisor"),
        ("0 1 2", "3 symbols"),
        ("0 1 2 4", "symbol 4"),
        ("0 1 x 2", "\"x\""),
        ("flat", "\"flat\""),
    ] {
        run("rank -q 4 -n 4", format!("0 0 0 1\n{input}\n")).fails(1, "line 2").fails(1, message);
        run("rank -q 4 -n 4", format!("{input}\n0 0 0 1\n")).fails(1, "line 1");
    }
    for input in ["146", "-1", "1.5", "1 2", "one", &"9".repeat(1 << 20)] {
        run("unrank -q 4 -n 4", input).fails(1, "line 1");
    }
}

#[test]
fn detect_reports_the_channel() {
    let found = run("detect -q 2 -n 4 --json", "4 6 14 16").json();
    assert_eq!(found["word"], json!([0, 0, 1, 1]));
    for (field, expected) in [
        ("gain", 10.0),
        ("offset", 5.0),
        ("noise", 0.02_f64.sqrt()),
        ("distance", 1.0 - (25.0_f64 / 26.0).sqrt()),
    ] {
        assert!((found[field].as_f64().unwrap() - expected).abs() < 1e-12, "{field}");
    }
}

#[test]
fn detect_marks_a_flat_word_in_its_place() {
    let (folder, samples) = (Folder::new(), "1 2 4\n5 5 5\n7 7 7\n9 1 5\n");
    let outcome = folder
        .run("detect -q 4 -n 3 --plot h.svg", samples)
        .fails(1, "word 1 (from 0) is flat; 2 of 4");
    assert_eq!(outcome.stdout, b"0 1 3\nflat\nflat\n2 0 1\n");
    assert!(String::from_utf8(folder.read("h.svg")).unwrap().contains("P(4,3), 6 samples"));
    let lines = run("detect -q 4 -n 3 --json", samples).fails(1, "flat").stdout;
    let records: Vec<Value> =
        serde_json::Deserializer::from_slice(&lines).into_iter().map(Result::unwrap).collect();
    assert_eq!((records.len(), &records[2]), (4, &json!({ "word": null, "error": "flat" })));
    let raw = [1.0, f32::NAN, 2.0, 1.0, 2.0, 4.0].map(f32::to_le_bytes).concat();
    assert_eq!(
        run("detect -q 4 -n 3 --format f32", raw).fails(1, "word 0").stdout,
        b"not-finite\n0 1 3\n"
    );
}

#[test]
fn detect_refuses_a_partial_word() {
    let folder = Folder::new();
    folder.run("detect -q 4 -n 3 -o words", "1\n2\n4\n5\n").fails(1, "word 1 has only 1");
    assert_eq!(folder.count_files(), 0);
    run("detect -q 4 -n 3", "about 1.5\n2\n4\n")
        .fails(1, "line 1, \"about 1.5\", was taken for a heading");
    run("detect -q 4 -n 3", "").fails(1, "no samples");
}
