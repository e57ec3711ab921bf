//! The command's file readers never panic, and never pass on a number that text does not hold.
#![no_main]

use pearson_codes::forms::{self, Content, Format, Request};
use pearson_codes::sim::MeasuredCells;
use pearson_codes::text::{Column, Options};
use std::io::{self, Cursor};

fn read(file: Vec<u8>, request: &Request) -> io::Result<Vec<f64>> {
    let (mut source, mut values) = (forms::open(Box::new(Cursor::new(file)), request)?, Vec::new());
    while let Some(block) = source.read(1000)? {
        values.extend(block.values(|value| value));
    }
    Ok(values)
}

/// Builds a table of a time and a value, with some of `noise` for a title, and reads the values back.
fn check_table(options: u8, noise: &[u8], request: &Request) {
    let (delimiter, mark) =
        [(",", "."), (";", ","), ("\t", "."), ("\t", ","), (" ", "."), (";", ".")]
            [usize::from(options) % 6];
    let (title, rest) = noise.split_at(noise.len().min(8));
    let values: Vec<f64> = rest.iter().map(|&byte| f64::from(byte as i8) / 8.0).collect();
    let title = String::from_utf8_lossy(title).replace(char::is_control, "");
    let mut text = format!("Title{title}\n\ntime{delimiter}value\n");
    for (index, value) in values.iter().enumerate() {
        text += &format!("{index}{delimiter}{}\r\n", value.to_string().replace('.', mark));
    }
    if values.len() > 3 {
        let request = Request {
            format: Some(Format::Text(' ')),
            table: Options::default(),
            ..request.clone()
        };
        // Only a title with marks in it, or decimal commas, may leave the table's form in doubt.
        let is_plain = mark == "." && title.chars().all(|letter| letter.is_ascii_lowercase());
        assert!(read(text.into(), &request).map_or(!is_plain, |read| read == values));
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [options, n, rest @ ..] = bytes else { return };
    let columns = [
        None,
        None,
        None,
        Some(Column::All),
        Some(Column::Number(2)),
        Some(Column::Name("v".into())),
    ];
    let request = Request {
        format: (options & 3 == 1).then_some(Format::Text(' ')),
        table: Options {
            column: columns[usize::from(n / 8) % columns.len()].clone(),
            ..Options::default()
        },
        ..Request::new(Content::Samples { q: 8, checked: options & 4 != 0 }, usize::from(n % 8) + 2)
    };
    match options & 3 {
        0 if options & 8 != 0 => {
            drop(read([b"RIFF\xff\xff\xff\xffWAVEfmt ", rest].concat(), &request))
        }
        0 if options & 16 != 0 => {
            let headings = ["", "level,time,mean,", "level,value,", "# level "];
            let headings = headings[usize::from(*n) % headings.len()];
            drop(MeasuredCells::from_csv(&format!("{headings}{}", String::from_utf8_lossy(rest))))
        }
        0 => drop(read(rest.into(), &request)),
        1 => {
            let is_text = !matches!(rest.first(), Some(0x93 | 0x1f | b'R' | b'B'));
            assert!(
                read(rest.into(), &request)
                    .unwrap_or_default()
                    .iter()
                    .all(|value| value.is_finite() || !is_text)
            );
        }
        2 => check_table(options >> 3, rest, &request),
        // A well-formed start, so that the fuzzer spends its time on the header's values.
        _ => {
            let mut parts = rest
                .splitn(3, |&byte| byte == b'\n')
                .map(Vec::from)
                .chain(std::iter::repeat_with(Vec::new));
            let order: &[u8] = if options & 4 == 0 { b"False" } else { b"True" };
            let mut part = || parts.next().unwrap_or_default();
            let header = [
                b"{'descr':'",
                &*part(),
                b"','fortran_order':",
                order,
                b",'shape':(",
                &part(),
                b")}",
            ]
            .concat();
            drop(read(
                [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], &header, &part()]
                    .concat(),
                &request,
            ));
        }
    }
});
