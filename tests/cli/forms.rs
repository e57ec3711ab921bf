use crate::support::Random;
use crate::{Folder, Outcome, run};

/// What every file in `tests/fixtures` holds. NumPy wrote the `.npy` files.
pub(crate) const WORDS: &str = "0 3 1 2\n1 0 0 3\n";
pub(crate) const SAMPLES: [&str; 8] = ["-0.52", "1.01", "0.03", "0.49", "2.5", "1.25", "1.28", "5"];

pub(crate) fn detect(options: &str, input: impl AsRef<[u8]>) -> Outcome {
    run(&format!("detect -q 4 -n 4 {options}"), input)
}

/// A header, and a row for each sample.
fn table(header: &str, row: impl Fn(usize, &str) -> String) -> String {
    SAMPLES
        .iter()
        .enumerate()
        .fold(header.into(), |text, (index, sample)| text + &row(index, sample) + "\n")
}

fn npy(dictionary: &str, data: &[u8]) -> Vec<u8> {
    [
        b"\x93NUMPY\x01\x00",
        &(dictionary.len() as u16).to_le_bytes()[..],
        dictionary.as_bytes(),
        data,
    ]
    .concat()
}

#[test]
fn every_fixture_gives_the_same_words() {
    let (folder, mut count) = (Folder::new(), 0);
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures"))
        .unwrap()
        .map(Result::unwrap)
    {
        let (name, bytes) =
            (entry.file_name().into_string().unwrap(), std::fs::read(entry.path()).unwrap());
        folder.write(&name, &bytes);
        let format =
            name.strip_prefix("raw.").map_or(String::new(), |format| format!("--format {format}"));
        for outcome in
            [folder.run(&format!("detect -q 4 -n 4 {name}"), ""), detect(&format, &bytes)]
        {
            assert!(
                outcome.status == 0 && outcome.stdout == WORDS.as_bytes(),
                "{name}: {}",
                outcome.stderr
            );
        }
        count += 1;
    }
    assert!(count >= 30);
}

#[test]
fn a_column_is_chosen_by_name_or_number() {
    let text = table("x-axis,1,Probe (V),same,same\nsecond,Volt,Volt,,\n", |index, sample| {
        format!("{index},{},{sample},1,2", index % 3)
    });
    for column in ["3", "probe"] {
        assert_eq!(detect(&format!("--column {column}"), &text).text(), WORDS);
    }
    detect("", &text).fails(1, "line 3: several columns").fails(1, "2 (\"1\"), 3 (\"Probe (V)\")");
    detect("--column 1", &text).fails(0, "the column headed \"1\" is --column 2");
    detect("--column same", &text).fails(1, "several columns are named");
    detect("--column other", &text).fails(1, "no column is named");
    detect("--column 6", &text).fails(1, "no column 6");
    detect("--column 2 --format u8", [1, 2, 3, 4]).fails(1, "one unnamed column");
    assert_eq!(detect("--column all", "-0.52 1.01\n0.03 0.49\n2.5 1.25\n1.28 5\n").text(), WORDS);
    // Damage in a column that is not read does no harm.
    assert_eq!(
        detect(
            "--column b",
            table("t,a,b\n", |index, sample| format!(
                "{index},{},{sample}",
                ["1", "", "NaN", "2"][index % 4]
            ))
        )
        .text(),
        WORDS
    );
}

#[test]
fn a_bad_value_is_an_error_that_names_its_line() {
    for bad in ["NaN", "inf", "1e999", "#N/A", "#DIV/0!", "1.2.3", "oops", "9.9E+37", "\"\""] {
        let value =
            |index: usize, sample: &str| if index == 5 { bad.into() } else { sample.to_owned() };
        detect("", table("", value)).fails(1, "line 6");
        detect("", table("t,v\n", |index, sample| format!("{index},{}", value(index, sample))))
            .fails(1, "line 7");
        detect("", format!("{bad} 1.5 2 3\n1 2 3 4\n3 1 2 5\n")).fails(1, "line 1");
    }
    for row in ["5", "5,", "5,1,25", "t,v"] {
        detect(
            "",
            table(
                "t,v\n",
                |index, sample| if index == 5 { row.into() } else { format!("{index},{sample}") },
            ),
        )
        .fails(1, "line 7");
    }
    for row in [
        "1,5,OVLD,2,4",
        "1,5,,2,4",
        "1.5x,1,5,2,4",
        "1,5,2,4,x",
        "1,5,x,2,4\n4,1,y,3,2",
        "####,1,7,3\n4,1,3,2",
    ] {
        detect("", row).fails(1, "line 1");
    }
    let flagged =
        table("", |index, sample| format!("{index} {} i", if index == 5 { "2.x" } else { sample }));
    detect("", flagged).fails(1, "line 6");
    detect("", "1,5,2,4\n,,,\n4,1,3,2\n").fails(0, "first at line 2");
    detect("", "1,2,3,4\n1,2,3\n3,1,2,5\n").fails(1, "line 2");
    detect("", "1 V\n2 V\n300 mV\n4 V\n").fails(1, "line 3: the unit changes");
    detect("", table("time,value\n", |index, sample| format!("{index},{sample}V")))
        .fails(1, "looks like a time");
}

#[test]
fn an_ambiguous_comma_is_not_guessed_at() {
    let text = "1,5\n4,5\n2,5\n3,5\n";
    detect("", text).fails(1, "--decimal comma or --delimiter comma");
    assert_eq!(detect("--decimal comma", text).text(), "0 3 1 2\n");
    assert_eq!(detect("--delimiter comma --column 1", text).text(), "0 3 1 2\n");
    detect("", "t;v\n0;500\n1;2,000\n2;1,000\n3;1,500\n")
        .fails(1, "line 3: the comma in \"2,000\"");
    detect("", "1;914\n2;1.617\n3;250\n4;2.300\n").fails(1, "line 2: the point");
    assert_eq!(detect("", "100;1,000\n101;4,000\n102;2,000\n103;3,000\n").text(), "0 3 1 2\n");
}

#[test]
fn a_preamble_that_looks_like_data_can_be_skipped() {
    let text = table("Points\n8\nData\n", |_, sample| sample.into());
    detect("", &text).fails(1, "--skip-rows 3");
    assert_eq!(detect("--skip-rows 3", &text).text(), WORDS);
}

#[test]
fn what_may_be_an_axis_or_a_heading_is_not_taken_for_samples_unremarked() {
    let rows = format!("0 1 2 3 4 5 6 7\n{}\n", SAMPLES.join(" "));
    detect("", rows).fails(1, "the first of the two rows looks like a time");
    detect("", table("0\n", |_, sample| sample.into())).fails(1, "give --skip-rows 1");
    assert_eq!(detect("", "0,1,2,3\n1,4,2,3\n").text(), "0 1 2 3\n0 3 1 2\n");
}

#[test]
fn lines_beyond_the_survey_are_held_to_it() {
    let mut text = table("", |_, sample| sample.into()).repeat(1000);
    assert_eq!(detect("", &text).text(), WORDS.repeat(1000));
    text += "1,5\n";
    detect("", &text).fails(1, "line 8001");
}

#[test]
fn declared_and_endless_sizes_are_refused() {
    let array = |order: &str, shape: &str| {
        npy(&format!("{{'descr': '<f8', 'fortran_order': {order}, 'shape': ({shape})}}"), &[0; 16])
    };
    for (file, message) in [
        (
            array("False", "1000000000000,"),
            "declares 8000000000000 bytes of data, but there are 16",
        ),
        (array("True", "1000000000000, 4"), "limit of 1 GiB"),
        (array("False", "4, 1000000000000"), "columns, past the limit"),
        (array("False", "4294967296, 4294967296"), "too large"),
        (array("False", "1,"), "more follows"),
        (array("False", "1, 1, 2"), "3 dimensions"),
        (
            npy("{'descr': '<c8', 'fortran_order': False, 'shape': (2,)}", &[0; 16]),
            "not a real or integer type",
        ),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff".to_vec(), "claims 4294967295 bytes"),
        (vec![b'1'; 17 << 20], "line 1 is longer than the limit"),
        (b"PK\x03\x04".to_vec(), "zip archive"),
    ] {
        detect("", file).fails(1, message);
    }
}

#[test]
fn unnamed_binary_data_is_read_only_where_that_is_safe() {
    let cells = run("encode -q 4", "").bytes();
    let words = detect("--code t:0,3 --format u8", &cells).stdout;
    let form = |options: &str| run(&format!("channel {options}"), &cells).bytes();
    for samples in [cells.clone(), form(""), form("--gain 3 --sigma 0.0001")] {
        let found = detect("--code t:0,3", samples).stdout;
        assert!(found.starts_with(&words[..8]) && found.len() >= words.len());
    }
    for options in [
        "--format f64",
        "--format f64 --sigma 0.1",
        "--format i16",
        "--format u16 --gain 100 --offset 16000 --sigma 0.1",
        "--format i32",
    ] {
        detect("", form(options)).fails(1, "name it with --format");
    }
}

#[test]
fn every_form_that_is_written_is_read_back() {
    let (folder, data) = (Folder::new(), Random::new(1).bytes(100));
    let raw = ["x.u8", "x.i16", "x.u16", "x.i32", "x.f32", "x.F64", "x.f32.gz"];
    let text = ["x.txt", "x.csv --layout rows", "x.tsv.gz --layout rows --dtype int16"];
    let arrays = [
        "x.npy",
        "x.npy.gz --layout rows --dtype float16",
        "x.npy --layout fortran --dtype >u8",
        "x.npy --dtype f16",
    ];
    for output in raw.into_iter().chain(text).chain(arrays) {
        let name = output.split(' ').next().unwrap();
        folder.run(&format!("encode -o {output}"), &data).bytes();
        folder
            .run(
                &format!("channel {name} --gain 20..25 --offset 20..30 --sigma 0.1 -o {output}"),
                "",
            )
            .bytes();
        assert_eq!(folder.run(&format!("decode {name}"), "").bytes(), data, "{output}");
    }
    let array =
        run("channel -n 2 --format npy --layout fortran --dtype >i2", [1, 2, 3, 4, 5, 6]).bytes();
    let header = format!("{:117}\n", "{'descr': '>i2', 'fortran_order': True, 'shape': (3,2,), }");
    assert_eq!(array, npy(&header, &[0, 1, 0, 3, 0, 5, 0, 2, 0, 4, 0, 6]));
}

#[test]
fn printed_lists_and_times_that_turn_back_are_read() {
    let list = SAMPLES.join(", ");
    for text in [format!("{{{list}}}"), format!("{{{}}};", SAMPLES.join(","))] {
        assert_eq!(detect("", &text).text(), WORDS, "{text}");
    }
    let times = ["-1.5", "-1.0", "-500", "0", "500", "1.0", "1.5", "2.0"];
    assert_eq!(
        detect("", table("TIME us, IN1\n", |index, sample| format!("{}, {sample}", times[index])))
            .text(),
        WORDS
    );
    for row in ["alpha,0 2 3 2", "alpha,\"0,2,3,2\"", "alpha,\"[0, 2, 3, 2]\""] {
        assert_eq!(
            run("rank -q 4 -n 4", format!("name,word\n{row}\n")).text(),
            run("rank -q 4 -n 4", "0 2 3 2").text()
        );
    }
}

#[test]
fn a_first_reading_that_failed_is_no_heading() {
    let under = |top: &str| detect("", table(top, |_, sample| sample.into()));
    for mark in [
        "OVLD",
        "-OVLD",
        "Overflow",
        "O.L",
        "ERROR",
        "?",
        "******",
        ">10",
        "< 0.1",
        "1.#INF",
        "-nan(ind)",
    ] {
        under(&format!("v\n{mark}\n")).fails(1, "line 2");
    }
    under("OVLD\n").fails(1, "line 1");
    for top in ["Run 5\nVOLTAGE\n", "error\n", "v\n---\n", "oven\n", "v\nmV\n"] {
        assert_eq!(under(top).text(), WORDS, "{top}");
    }
}

#[test]
fn zeros_may_follow_each_member_of_a_gzip_file_but_nothing_else_may() {
    let member = |text: &str| {
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
        std::io::Write::write_all(&mut encoder, text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let [first, second] = [0, 4].map(|from| member(&(SAMPLES[from..][..4].join("\n") + "\n")));
    let padded = [&first[..], &[0; 3], &second, &[0; 10_240]].concat();
    assert_eq!(detect("", &padded).text(), WORDS);
    detect("", [&padded[..], b"and some more text"].concat()).fails(1, "gzip");
}

#[test]
fn long_doubles_of_other_processors_are_refused_by_name() {
    let values = || SAMPLES.iter().map(|sample| sample.parse::<f64>().unwrap().to_bits());
    let exponent = |bits: u64| u128::from(bits >> 63 << 15 | ((bits >> 52 & 0x7ff) + 15_360));
    let file = |convert: &dyn Fn(u64) -> u128| {
        let data = Vec::from_iter(values().flat_map(|bits| convert(bits).to_le_bytes()));
        npy("{'descr': '<f16', 'fortran_order': False, 'shape': (8,), }", &data)
    };
    assert_eq!(
        detect(
            "",
            file(&|bits| 0x7f12 << 80 | exponent(bits) << 64 | u128::from(bits << 11 | 1 << 63))
        )
        .text(),
        WORDS
    );
    detect("", file(&|bits| exponent(bits) << 112 | u128::from(bits << 12) << 48))
        .fails(1, "ARM or POWER");
    detect("", file(&u128::from)).fails(1, "ARM or POWER");
}
