use crate::failure::Failure;
use crate::files::Output;
use crate::lists::List;
use crate::options::{self, CODE_HELP, CodeFamily};
use crate::plot::{self, Chart, Mark, Series};
use crate::records::{self, Encoding, OutputRecord, record};
use pearson_codes::sim::balanced_redundancy_estimate;
use pearson_codes::storage::PageCodec;
use pearson_codes::{Codebook, Detector};
use serde_json::{Value, json};
use std::io::{self, Write};
use std::path::PathBuf;

/// The redundancies that are set side by side: each one's field, and the code that it belongs to.
const REDUNDANCIES: [(&str, &str); 6] = [
    ("r_1", "S(0), not a Pearson code"),
    ("r_2", "S(0,q−1)"),
    ("r_P", "optimal"),
    ("r_pilots", "two pilots"),
    ("r_0", "balanced, by the formula"),
    ("r_0_exact", "balanced, counted"),
];

/// Show a code's size, rate and redundancy, beside those of the other schemes
#[derive(clap::Args)]
#[command(after_help = "A LIST is numbers and ranges apart by commas: 4,8 or 2..20 or 8..64:8.

Examples:
  pearson info -q 8 -n 64
  pearson info -q 8 -n 2..40 --plot redundancy.svg")]
pub(crate) struct Info {
    /// Levels in a cell, from 2 to 256
    #[arg(short, value_name = "LIST")]
    q: List<usize>,
    /// Cells in a word, from 2 to 65536
    #[arg(short, value_name = "LIST")]
    n: List<usize>,
    #[arg(long, default_value = "optimal", help = CODE_HELP)]
    code: CodeFamily,
    #[command(flatten)]
    encoding: Encoding,
    /// Draw redundancy against n
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,
}

impl Info {
    pub(crate) fn run(self) -> Result<(), Failure> {
        options::check_shapes(&self.q.values, &self.n.values, 1)?;
        let picture = plot::create(self.plot.as_deref())?;
        let (mut rows, mut last_book) = (Vec::new(), None);
        for &n in &self.n.values {
            for &q in &self.q.values {
                rows.push(describe(last_book.insert(self.code.codebook(q, n)?))?);
            }
        }
        if let Some(picture) = picture {
            plot::save(picture, &self.chart(&rows).draw())?;
        }
        let (mut output, is_single) = (Output::create(None)?, self.q.is_single && self.n.is_single);
        match self.encoding {
            Encoding { json: true, .. } => records::write_json(
                &if is_single { json!(rows[0]) } else { json!(rows) },
                &mut output,
            )?,
            Encoding { csv: true, .. } => (0..rows.len())
                .try_for_each(|index| records::write_csv(&rows[index], index == 0, &mut output))?,
            _ => match last_book.filter(|_| is_single) {
                Some(book) => write_one(&book, &rows[0], &mut output)?,
                None => self.write_table(&rows, &mut output)?,
            },
        }
        output.commit()
    }

    fn write_table(&self, rows: &[OutputRecord], out: &mut impl Write) -> io::Result<()> {
        let mut fields = vec!["n", "q", "N_2", "P", "N_1", "bits_per_word"];
        if self.code != CodeFamily::Optimal {
            fields.splice(5..5, ["code", "size", "redundancy"]);
        }
        fields.extend(REDUNDANCIES.map(|(field, _)| field));
        let mut lines = vec![fields.iter().map(|&field| field.into()).collect::<Vec<String>>()];
        lines.extend(
            rows.iter().map(|row| fields.iter().map(|&field| show(&row[field], 12)).collect()),
        );
        let widths: Vec<usize> = (0..fields.len())
            .map(|column| lines.iter().map(|line| line[column].len()).max().unwrap_or(0))
            .collect();
        lines.iter().try_for_each(|line| records::write_aligned(line, &widths, 0, out))
    }

    /// All schemes for one q, or else the chosen code for each q.
    fn chart(&self, rows: &[OutputRecord]) -> Chart {
        let series = |label: String, q: usize, field: &str| {
            let points = rows
                .iter()
                .filter(|row| row["q"] == q)
                .filter_map(|row| Some((row["n"].as_f64()?, row[field].as_f64()?)));
            Series { label, marks: points.map(|(x, y)| Mark { x, y, interval: None }).collect() }
        };
        let (title, series) = match self.q.values[..] {
            [q] => {
                let mut all: Vec<Series> = REDUNDANCIES
                    .map(|(field, meaning)| series(format!("{field}: {meaning}"), q, field))
                    .into();
                all.extend(
                    matches!(self.code, CodeFamily::Constrained(_))
                        .then(|| series(self.code.to_string(), q, "redundancy")),
                );
                (format!("Redundancy at q = {q}"), all)
            }
            _ => (
                format!("Redundancy of the code {}", self.code),
                self.q
                    .values
                    .iter()
                    .map(|&q| series(format!("q = {q}"), q, "redundancy"))
                    .collect(),
            ),
        };
        Chart {
            title,
            subtitle: String::new(),
            x_label: "word length n",
            y_label: "redundancy (symbols)",
            series,
            ..Chart::default()
        }
    }
}

fn describe(book: &Codebook) -> Result<OutputRecord, Failure> {
    let (q, n) = (book.q(), book.n());
    let [one, two, optimal] = [
        CodeFamily::Constrained(vec![Some(0)]),
        CodeFamily::Constrained(vec![Some(0), None]),
        CodeFamily::Optimal,
    ]
    .map(|code| code.codebook(q, n));
    let (one, two, optimal) = (one?, two?, optimal?);
    let bits_per_cell = book.bits_per_word() as f64 / n as f64;
    Ok(record(json!({
        "code": book.to_string(),
        "q": q,
        "n": n,
        "size": book.size().to_string(),
        "bits_per_word": book.bits_per_word(),
        "bits_per_cell": bits_per_cell,
        "rate": bits_per_cell / (q as f64).log2(),
        "redundancy": book.redundancy(),
        "is_pearson_code": book.is_pearson_code(),
        "N_1": one.size().to_string(),
        "N_2": two.size().to_string(),
        "P": optimal.size().to_string(),
        "r_1": one.redundancy(),
        "r_2": two.redundancy(),
        "r_P": optimal.redundancy(),
        "r_pilots": 2.0,
        "r_0": balanced_redundancy_estimate(q, n),
        "r_0_exact": Codebook::balanced(q, n).ok().map(|book| book.redundancy()),
    })))
}

fn write_one(book: &Codebook, row: &OutputRecord, out: &mut impl Write) -> io::Result<()> {
    let shown = |field: &str| show(&row[field], 80);
    writeln!(out, "code           {book}")?;
    writeln!(out, "size           {}", shown("size"))?;
    writeln!(out, "bits per word  {}", shown("bits_per_word"))?;
    writeln!(out, "rate           {} ({} bits a cell)", shown("rate"), shown("bits_per_cell"))?;
    writeln!(out, "redundancy     {} symbols", shown("redundancy"))?;
    match Detector::new(book).and_then(|_| PageCodec::builder().codebook(book).build()) {
        Ok(codec) => writeln!(
            out,
            "default page   {} bytes in {} cells",
            codec.payload_len(),
            codec.cells_per_page()
        )?,
        Err(error) if !book.is_pearson_code() => writeln!(out, "warning        {error}")?,
        Err(_) => {}
    }
    writeln!(out, "\nredundancy of each scheme, and its size")?;
    for ((field, meaning), size) in REDUNDANCIES.into_iter().zip(["N_1", "N_2", "P", "", "", ""]) {
        let size =
            row.get(size).map_or(String::new(), |value| format!("{size:3} = {}", show(value, 20)));
        writeln!(
            out,
            "{}",
            format!("{field:10} {:>10}  {meaning:25} {size}", shown(field)).trim_end()
        )?;
    }
    Ok(())
}

/// A value as text. An integer of more than `max_digits` digits is rounded to five.
fn show(value: &Value, max_digits: usize) -> String {
    match value {
        Value::String(digits)
            if digits.len() > max_digits && digits.bytes().all(|byte| byte.is_ascii_digit()) =>
        {
            let leading = format!(
                "{:.4e}",
                format!("0.{}", &digits[..max_digits]).parse::<f64>().unwrap_or(0.0) * 10.0
            );
            format!("{}e{}", &leading[..6], digits.len() - usize::from(leading.ends_with('0')))
        }
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => match number.as_f64().unwrap_or(0.0) {
            small if small < 0.01 => format!("{small:.3e}"),
            value => format!("{value:.4}"),
        },
        Value::Null => "-".into(),
        other => other.to_string(),
    }
}
