//! Tables as other programs save them, in every command that reads one.

use crate::{Folder, run};

const WORDS: &str = "0 3 1 2\n1 0 0 3\n";
const SAMPLES: [f64; 8] = [-0.52, 1.01, 0.03, 0.49, 2.5, 1.25, 1.28, 5.0];

fn rows(row: impl Fn(usize, f64) -> String) -> String {
    SAMPLES.into_iter().enumerate().map(|(index, sample)| row(index, sample) + "\n").collect()
}

#[test]
fn logs_and_exports_give_their_samples() {
    let detect = |flags: &str, text: &str| run(&format!("detect -q 4 -n 4 {flags}"), text);
    let variable = |name: &str, values: String| {
        format!("# name: {name}\n# type: matrix\n# rows: 8\n# columns: 1\n{values}\n\n")
    };
    let octave = variable("t", rows(|index, _| format!(" {index}")))
        + &variable("v", rows(|_, sample| format!(" {sample}")));
    let units = "Time,Temp,Volt\n".to_owned()
        + &rows(|index, sample| format!("{index},{},{}mV", 20 + index % 3, 1000.0 * sample));
    detect("", &octave).fails(1, "--column");
    detect("", &units).fails(1, "--column");
    for (flags, text) in [
        ("--column v", octave),
        ("--column Volt", units),
        ("", rows(|_, sample| format!("adc:{sample}"))),
        (
            "--column Id",
            "Setup, 1, 2\nDataName, Vg, Id\n".to_owned()
                + &rows(|index, sample| format!("DataValue, {index}, {sample}")),
        ),
        (
            "--column 2",
            "time\tv\n".to_owned()
                + &rows(|index, sample| {
                    let caption = if index % 4 == 0 {
                        format!("Step Information: run={}\n", index / 4)
                    } else {
                        String::new()
                    };
                    format!("{caption}{}\t{sample}", index % 4)
                }),
        ),
    ] {
        assert_eq!(detect(flags, &text).text(), WORDS, "{text}");
    }
    let headed = "0,1,2,3\n".to_owned() + &"448,601,503,549\n750,625,628,1000\n".repeat(2);
    assert_eq!(detect("", &headed).fails(0, "from line 2 on").text(), WORDS.repeat(2));
}

#[test]
fn a_first_row_of_data_may_count_the_columns_by_chance() {
    for (top, times) in [
        ("time,value\n", [1, 2, 3, 4, 5, 6, 7]),
        ("time,value\n", [3, 4, 9, 11, 12, 20, 21]),
        ("", [1, 2, 3, 4, 5, 6, 7]),
    ] {
        let values = [8.5, 3.5, 6.0, 8.5, 1.0, 3.5, 6.0];
        let rows = times.iter().zip(values).map(|(time, value)| format!("{time},{value}\n"));
        let text = format!("{top}0,1\n{}", String::from_iter(rows));
        assert_eq!(run("detect -q 4 -n 4", &text).text(), "0 3 1 2\n3 0 1 2\n", "{text}");
    }
}

#[test]
fn rank_finds_its_words() {
    for (flags, text) in [
        ("", ",0,1,2,3\n0,0,0,1,0\n1,3,3,2,0\n"),
        ("", "a,b,c,d,note\n0,0,1,0,checked\n3,3,2,0,new\n"),
        ("", "0,0,1,0,\n3,3,2,0,\n"),
        ("", "Run of 2024-01-05\n\nlabel;word\n1;0 0 1 0\n2;3 3 2 0\n"),
        ("--column w", "id,w\n7,\"[0, 0, 1, 0]\"\n9,\"[3, 3, 2, 0]\"\n"),
        ("", "[[0 0 1 0]\n [3 3 2 0]]\n"),
        ("", "\"0 0 1 0\"\r\n\"3 3 2 0\"\r\nEnd of the list\r\n"),
    ] {
        assert_eq!(run(&format!("rank -q 4 -n 4 {flags}"), text).text(), "1\n145\n", "{text}");
    }
    assert_eq!(run("rank -q 2 -n 4", "0,1,2,3\n0,0,0,1\n").text(), "0\n");
    assert_eq!(run("unrank -q 4 -n 4", ",rank\n0,1.0\n1,145\n").text(), "0 0 1 0\n3 3 2 0\n");
    for third in ["1.000", "\"\"\n3", "x3"] {
        run("unrank -q 4 -n 4", format!("rank\n1\n{third}\n")).fails(1, "line 3");
    }
    for first in ["n/a", "", "about 1"] {
        run("unrank -q 4 -n 4", format!("name,rank\nx,{first}\ny,145\nz,17\n")).fails(1, "line 2");
    }
    run("rank -q 4 -n 4", "0 0 1 0\nsome text here\n3 3 2 0\n").fails(1, "line 2");
}

#[test]
fn measured_cells_are_read_by_their_headings() {
    let simulate = |table: &str| run("simulate -q 2 -n 8 --words 99 --json --cells -", table);
    let reads = [(0, 1.5), (1, 9.25), (0, 3.0), (1, 7.0)];
    let table = |header: &str, row: fn(usize, u8, f64) -> String| {
        reads.iter().enumerate().fold(format!("{header}\n"), |text, (index, &(level, value))| {
            text + &row(index, level, value) + "\n"
        })
    };
    let plain = simulate(&table("", |_, level, value| format!("{level},1 s,{value}"))).json();
    for text in [
        table(",level,read_time,value", |index, level, value| {
            format!("{index},{level},1 s,{value}")
        }),
        table("Wafer 3\n\nValue (µS);Chip;Level;Read time", |_, level, value| {
            format!("{value};A;{level};1 s").replace('.', ",")
        }),
        table("x\ty\tz", |_, level, value| format!("{level}.0\t\"1 s\"\t{value}")),
    ] {
        assert_eq!(simulate(&text).json(), plain, "{text}");
    }
    let moments = simulate("sd,mean,condition,level\n1,0,new,0\n1,10,new,1\n").json();
    assert_eq!(
        (&moments[0]["sigma"], &moments),
        (&0.1.into(), &simulate("0,new,0,1\n1,new,10,1\n").json())
    );
    simulate("level,time,value\n0,new,1\n1,new,?\n")
        .fails(1, "line 3: \"?\" is not a finite number");
    simulate("level,time,value\nx,new,1\n0,new,1\n1,new,2\n")
        .fails(1, "line 2: \"x\" is not a level");
}

#[test]
fn results_merge_however_they_were_saved_again() {
    let simulate = |seed: u64| {
        run(
            &format!("simulate -q 4 -n 8 --snr 12 --offset -2..2 --words 2000 --csv --seed {seed}"),
            "",
        )
        .text()
    };
    let (folder, second) = (Folder::new(), simulate(2));
    folder.write("first", simulate(1));
    assert!(second.contains(",'-2..2,") && second.contains("0.251188643150958"));
    let whole = folder.run("merge first - --csv", &second).text();
    assert!(whole.lines().count() == 2 && whole.contains(",'-2..2,1 2,4000,"));
    let semicolons =
        second.replace(',', ";").replace("4;8)", "4,8)").replace('.', ",").replace(",,", "..");
    let indexed =
        second.lines().zip(["", "0"]).map(|(line, index)| format!("{index},{line}\r\n")).collect();
    for text in [
        second.replace("0.251188643150958", "0.251188643"),
        second.replace('\'', ""),
        second.replace(",2000,", ",2000.0,"),
        semicolons,
        indexed,
    ] {
        assert_eq!(folder.run("merge first - --csv", &text).text(), whole, "{text}");
    }
    let near = run("simulate -q 4 -n 8 --sigma 0.1,0.1000001 --words 9 --json", "").bytes();
    assert_eq!(run("merge --json", &near).bytes(), near);
    run("merge", second.replace(",2000,", ",1.92E+11,")).fails(1, "with all its digits");
}

#[test]
fn users_text_stays_text() {
    let folder = Folder::new();
    folder.write("cells.csv", "level,time,value\n0,=1+1,1\n1,=1+1,2\n");
    let results = folder.run("simulate -q 2 -n 8 --words 9 --cells cells.csv --csv", "").text();
    assert!(results.contains(",'=1+1,"));
    assert_eq!(run("merge --json", &results).json()[0]["read_time"], "=1+1");

    let results = run("simulate -q 4 -n 8 --snr 12 --words 9 --json", "").text();
    folder.run("merge --plot a.svg", results.replace("P(4,8)", "<\u{ffff}&")).bytes();
    assert!(String::from_utf8(folder.read("a.svg")).unwrap().contains("&lt; &amp;"));
    run("merge", results.replace("P(4,8)", &"x".repeat(70_000)))
        .fails(1, "`code` is longer than the limit");
}
