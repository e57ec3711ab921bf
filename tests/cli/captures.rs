//! Captures as instruments give them.

use crate::support::Random;
use crate::{Folder, run};

const WORDS: &str = "0 3 1 2\n1 0 0 3\n";
const SAMPLES: [f32; 8] = [-0.52, 1.01, 0.03, 0.49, 2.5, 1.25, 1.28, 5.0];

fn hello() -> Vec<u8> {
    run("encode", "hello").bytes()
}

fn raw(samples: impl IntoIterator<Item = f32>) -> Vec<u8> {
    samples.into_iter().flat_map(f32::to_le_bytes).collect()
}

/// A WAV file with an odd chunk before its data. With a `tag` of 1 it holds integers, and of 3 floats.
fn wav(
    tag: u16,
    bits: u16,
    channels: u16,
    is_extensible: bool,
    length: u32,
    data: &[u8],
) -> Vec<u8> {
    let frame = channels * bits / 8;
    let mut format = vec![
        if is_extensible { 0xfffe } else { tag },
        channels,
        8000,
        0,
        8000 * frame,
        0,
        frame,
        bits,
    ];
    if is_extensible {
        format.extend([22, bits, 0, 0, tag, 0, 0, 0x10, 0x80, 0xaa00, 0x3800, 0x719b]);
    }
    let format: Vec<u8> = format.into_iter().flat_map(u16::to_le_bytes).collect();
    let whole = length.saturating_add(32 + format.len() as u32).to_le_bytes();
    let chunks = [
        b"WAVEfmt ",
        &(format.len() as u32).to_le_bytes()[..],
        &format,
        b"note\x03\0\0\0abc\0data",
    ]
    .concat();
    [b"RIFF", &whole[..], &chunks, &length.to_le_bytes(), data].concat()
}

#[test]
fn decode_names_the_flags_that_work_and_search_needs_none() {
    let cells = hello();
    let tripled: Vec<u8> = cells.iter().flat_map(|&cell| [7 - cell; 3]).collect();
    for (capture, flags) in [
        ([&[3; 5], &cells[..]].concat(), "--skip 5"),
        (cells.iter().map(|cell| 7 - cell).collect(), "--skip 0 --invert"),
        ([&[1; 8], &tripled[..], &[2; 999]].concat(), "--skip 8 --invert --samples-per-cell 3"),
    ] {
        run("decode", &capture).fails(3, &format!("give {flags}, or --search"));
        assert_eq!(run(&format!("decode {flags}"), &capture).text(), "hello");
        assert_eq!(
            run("decode --search", &capture).fails(0, &format!("{flags}\n")).text(),
            "hello"
        );
    }
    run("decode", [&cells[..], &[1, 2]].concat()).fails(3, "--search ignores what follows");
    run("decode --parity 0", &cells)
        .fails(3, "a page reads with -q 8 -n 64 --code optimal --parity 12");
    let other = run("encode -q 4 -n 32 --parity 25 --ecc ldpc", "hello").bytes();
    assert_eq!(
        run("decode --search", &other).fails(0, "-q 4 -n 32 --code optimal --parity 25").text(),
        "hello"
    );
    run("decode --search", Random::new(1).symbols(8, 30_000)).fails(3, "no page");
}

#[test]
fn detect_takes_the_same_flags() {
    let detect =
        |flags: &str, input: Vec<u8>| run(&format!("detect -q 4 -n 4 --format f32 {flags}"), input);
    assert_eq!(detect("--invert", raw(SAMPLES.map(|sample| -sample))).text(), WORDS);
    assert_eq!(detect("--skip 2", raw([9.0, 9.0].into_iter().chain(SAMPLES))).text(), WORDS);
    let edged = || SAMPLES.into_iter().flat_map(|sample| [9.0, sample + 0.3, sample - 0.3, -9.0]);
    assert_eq!(detect("--samples-per-cell 4", raw(edged())).text(), WORDS);
    let tailed = || raw(SAMPLES.into_iter().chain([1.0]));
    detect("", tailed()).fails(1, "--drop-rest");
    assert_eq!(detect("--drop-rest", tailed()).fails(0, "dropped 1 sample").text(), WORDS);

    let headed = [&[1, 0, 0, 0, 64, 0, 0, 0], &raw(SAMPLES)[..], &raw([1.0, 2.0])].concat();
    detect("--quiet", headed.clone()).fails(0, "the first 8 bytes or more look like a header");
    assert_eq!(detect("--skip-bytes 8 --drop-rest", headed).text(), WORDS);
}

#[test]
fn every_kind_of_wav_is_read() {
    let cells = hello();
    for (tag, bits) in [(1, 8), (1, 16), (1, 24), (1, 32), (3, 32), (3, 64)] {
        let sample = |cell: u8| match (tag, bits) {
            (1, 8) => vec![30 * cell + 9],
            (1, _) => {
                ((i32::from(cell) - 4) << 28).to_le_bytes()[4 - usize::from(bits / 8)..].to_vec()
            }
            (_, 32) => (0.1 * f32::from(cell)).to_le_bytes().to_vec(),
            _ => (0.1 * f64::from(cell)).to_le_bytes().to_vec(),
        };
        let mono: Vec<u8> = cells.iter().flat_map(|&cell| sample(cell)).collect();
        let stated =
            [&wav(tag, bits, 1, false, mono.len() as u32, &mono)[..], b"LIST\0\0\0\0"].concat();
        for file in
            [stated, wav(tag, bits, 1, true, u32::MAX, &mono), wav(tag, bits, 1, false, 0, &mono)]
        {
            assert_eq!(run("decode", file).text(), "hello", "{tag} {bits}");
        }
    }
    let frames: Vec<u8> = cells.iter().flat_map(|&cell| [0, cell]).collect();
    let stereo = wav(1, 8, 2, true, frames.len() as u32, &frames);
    run("decode", &stereo).fails(1, "--column, from 1 to 2");
    assert_eq!(run("decode --column 2", &stereo).text(), "hello");
    run("decode", wav(7, 8, 1, false, 4, &[0; 4])).fails(1, "sox FILE");
}

#[test]
fn wav_is_written() {
    let (folder, cells) = (Folder::new(), hello());
    for (dtype, bytes) in
        [("uint8", 1), ("int16", 2), ("int24", 3), ("int32", 4), ("float32", 4), ("float64", 8)]
    {
        folder.run(&format!("channel --gain 20 --dtype {dtype} -o out.wav"), &cells).bytes();
        let file = folder.read("out.wav");
        let (header, length) = (file.len() - bytes * cells.len(), |at: usize| {
            u32::from_le_bytes(file[at..at + 4].try_into().unwrap()) as usize
        });
        assert_eq!(
            (&file[header - 8..header - 4], length(header - 4), length(4)),
            (&b"data"[..], file.len() - header, file.len() - 8)
        );
        assert_eq!(folder.run("decode out.wav", "").text(), "hello");
    }
}

#[test]
fn other_containers_are_refused_by_name() {
    let (folder, samples) = (Folder::new(), raw(SAMPLES));
    for (name, start, message) in [
        ("a.bin", &b"MATLAB 5.0 MAT-file"[..], "MATLAB"),
        ("b.f32", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("c.npz", b"PK\x03\x04 arr_0.npy", "unzip c.npz"),
        ("d.dat", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "spreadsheet"),
        ("e", b"TDSm", "TDMS"),
        ("f.raw", b"Title: x\nPlotname: y\nNo. Variables: 2\nBinary:\n", "SPICE"),
        ("g.cfile", b"", "I/Q"),
        ("h.sigmf-data", b"", "SigMF"),
        ("i", b"\xfd7zXZ\0", "archive"),
    ] {
        folder.write(name, [start, &samples].concat());
        for command in ["detect -q 4 -n 4", "decode", "channel", "merge", "rank -q 4 -n 4"] {
            folder
                .run(&format!("{command} {name}"), "")
                .fails(1, message)
                .fails(1, "Convert it first");
        }
    }
    for name in ["x.mat", "x.npz", "x.xlsx", "x.wav --format u8", "x.h5.gz"] {
        folder.run(&format!("encode -o {name}"), "").fails(2, "is named as");
    }
}

#[test]
fn salvage_gives_what_precedes_a_fault_in_the_file() {
    let folder = Folder::new();
    for name in ["cells.u8.gz", "cells.npy", "cells.txt"] {
        folder.run(&format!("encode -o {name}"), "hello").bytes();
    }
    let (gzip, mut text) = (folder.read("cells.u8.gz"), folder.read("cells.txt"));
    let mut wrong_sum = gzip.clone();
    wrong_sum[gzip.len() - 6] ^= 1;
    text.splice(2000..2001, *b"nan");
    for file in [
        [&gzip[..], &[0; 99]].concat(),
        wrong_sum,
        [folder.read("cells.npy"), vec![0]].concat(),
        text,
    ] {
        assert_eq!(run("decode --salvage", file).text(), "hello");
    }
    let mut ruined = gzip;
    ruined[10..40].fill(0xff);
    run("channel", ruined).fails(1, "gzip");
}
