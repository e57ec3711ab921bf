use crate::failure::Failure;
use crate::files::{self, Output};
use crate::options::{self, CELLS_HELP};
use crate::parallel::Threads;
use crate::plot::{self, Chart, Mark, Series};
use crate::records::{self, Encoding, OutputRecord, record};
use crate::{interrupt, lists, terminal};
use pearson_codes::sim::{Design, Designer, MeasuredCells, Plan, SimError};
use pearson_codes::storage::Ecc;
use serde_json::{Value, json};
use std::io::{self, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;

/// Choose the levels, their targets and the parity that give measured cells the most bits
#[derive(clap::Args)]
#[command(after_help = "Examples:
  pearson design --cells tlc_nand --read-time 365d
  pearson design --cells reads.csv --read-time 1s,100000s --loss 1e-4 --json")]
pub(crate) struct Choose {
    #[arg(long, value_name = "TABLE", help = CELLS_HELP)]
    cells: PathBuf,
    /// The read times at which the design must hold [default: all]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    read_time: Vec<String>,
    /// The share of the pages that may be lost
    #[arg(long, alias = "loss-rate", value_name = "SHARE", default_value = "0.001", value_parser = lists::share)]
    loss: f64,
    /// Levels in a cell [default: the best]
    #[arg(short)]
    q: Option<usize>,
    /// Cells in a word
    #[arg(short, default_value_t = 64)]
    n: usize,
    /// The bytes in a page
    #[arg(long, alias = "payload-len", value_name = "BYTES", default_value_t = 4096)]
    payload: usize,
    /// The parity's scheme
    #[arg(long, default_value = "ldpc", value_parser = options::by_name(Ecc::ALL, Ecc::name))]
    ecc: Ecc,
    /// It divides the addresses, and draws the pages
    #[arg(long, value_name = "K", default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    encoding: Encoding,
    /// Draw page loss against parity
    #[arg(long, value_name = "FILE.svg", value_parser = plot::path)]
    plot: Option<PathBuf>,
    #[command(flatten)]
    threads: Threads,
}

impl Choose {
    pub(crate) fn run(self) -> Result<(), Failure> {
        self.plot.iter().try_for_each(|plot| files::check_apart(Some(&self.cells), Some(plot)))?;
        let times = options::read_table(&self.cells, &self.read_time)?;
        let designer = Designer::new(&times).and_then(|designer| designer.with_loss(self.loss));
        let designer = self.q.into_iter().fold(designer.map_err(Failure::usage)?, Designer::with_q);
        let designer = designer.with_n(self.n).with_payload_len(self.payload).with_ecc(self.ecc);
        let mut output = Output::create(None)?.beside_others(self.plot.is_some());
        let picture = plot::create(self.plot.as_deref())?;

        let bar = terminal::progress(None, "{spinner} {elapsed} {wide_msg}");
        let design = designer.with_threads(self.threads.count()).run_with_progress(
            self.seed,
            |codec, counts| {
                // Until pages are read there is nothing to print, so Ctrl-C ends it at once.
                interrupt::defer();
                let (q, parity, bits) =
                    (codec.codebook().q(), codec.parity_percent(), codec.bits_per_cell());
                bar.set_message(format!(
                    "q = {q} with {parity}% parity, {bits:.2} bits a cell: {} of {} pages lost",
                    counts.pages_lost, counts.pages
                ));
                if interrupt::is_requested() {
                    ControlFlow::Break(())
                } else {
                    ControlFlow::Continue(())
                }
            },
        );
        terminal::end_progress();
        let design = design.map_err(|error| match error {
            SimError::Measurements { problem, .. } => Failure::file(self.cells.display(), problem),
            error => Failure::usage(error),
        })?;

        match self.encoding {
            Encoding { json: true, .. } => {
                records::write_json(&self.fields(&design, &times).into(), &mut output)?
            }
            Encoding { csv: true, .. } => {
                records::write_csv(&flattened(self.fields(&design, &times)), true, &mut output)?
            }
            _ => self.describe(&design, &times, &mut output)?,
        }
        design.caveats.iter().for_each(|caveat| terminal::warn(caveat));
        picture
            .into_iter()
            .try_for_each(|picture| plot::save(picture, &self.chart(&design, &times).draw()))?;
        output.commit()
    }

    fn fields(&self, design: &Design, times: &[MeasuredCells]) -> OutputRecord {
        let of_plan = |plan: &Plan| {
            json!({
                "q": plan.q(),
                "targets": plan.targets,
                "parity": plan.parity_percent(),
                "bits_per_cell": plan.bits_per_cell(),
                "capacity": plan.capacity,
                "standard_error": plan.standard_error,
                "pages": plan.pages,
            })
        };
        let mut fields = record(of_plan(&design.best));
        // A table has the same columns whatever was found.
        let no_plan =
            self.encoding.csv.then(|| fields.keys().map(|name| (name, Value::Null)).collect());
        fields.extend(record(json!({
            "n": self.n,
            "ecc": design.best.ecc().name(),
            "payload": self.payload,
            "loss": self.loss,
            "read_times": Vec::from_iter(times.iter().map(MeasuredCells::read_time)),
            "equally_spaced": design.equally_spaced.as_ref().map(of_plan).or(no_plan),
            "is_confirmed_on_other_cells": design.is_confirmed_on_other_cells,
            "is_complete": design.is_complete,
            "caveats": design.caveats,
            "flags": self.flags(&design.best),
        })));
        fields
    }

    /// The flags that make `simulate` run a plan.
    fn flags(&self, plan: &Plan) -> String {
        let (q, parity, targets) = (plan.q(), plan.parity_percent(), joined(&plan.targets));
        let payload = if self.payload == 4096 {
            String::new()
        } else {
            format!(" --payload {}", self.payload)
        };
        format!(
            "-q {q} -n {} --ecc {} --parity {parity}{payload} --targets {targets}",
            self.n,
            plan.ecc()
        )
    }

    fn describe(
        &self,
        design: &Design,
        times: &[MeasuredCells],
        out: &mut impl Write,
    ) -> io::Result<()> {
        let plans =
            [("designed", Some(&design.best)), ("equally spaced", design.equally_spaced.as_ref())];
        let row = |cells: [String; 5], targets: &str, out: &mut dyn Write| {
            let [name, q, parity, bits, capacity] = cells;
            writeln!(out, "{name:14}  {q:>3}  {parity:>6}  {bits:>11}  {capacity:>8}  {targets}")
        };
        row(["", "q", "parity", "bits a cell", "capacity"].map(String::from), "targets", out)?;
        for (name, plan) in plans {
            match plan {
                Some(plan) => {
                    let [bits, capacity] =
                        [plan.bits_per_cell(), plan.capacity].map(|bits| format!("{bits:.3}"));
                    let cells = [
                        name.into(),
                        plan.q().to_string(),
                        format!("{}%", plan.parity_percent()),
                        bits,
                        capacity,
                    ];
                    row(cells, &joined(&plan.targets), out)?;
                }
                None if design.is_complete => writeln!(out, "{name:14}  no parity is enough")?,
                None => {}
            }
        }
        let Plan { pages, standard_error, .. } = design.best;
        let cells = if design.is_confirmed_on_other_cells {
            "at addresses that the targets were not chosen on"
        } else {
            "on the table's cells"
        };
        let when = if times.len() > 1 { " at each read time" } else { "" };
        writeln!(out, "\nNone of {pages} pages was lost{when}, {cells}.")?;
        if let Some(error) = standard_error {
            writeln!(
                out,
                "As many other cells would give the same to within about {:.2} bit, 19 times in 20.",
                2.0 * error
            )?;
        }
        if !design.is_complete {
            writeln!(out, "The search was stopped, so this is only the best so far.")?;
        }
        let (table, read_times) = (
            self.cells.to_string_lossy(),
            joined(&Vec::from_iter(times.iter().map(MeasuredCells::read_time))),
        );
        let [table, read_times] = [&*table, &read_times].map(shell_word);
        writeln!(
            out,
            "To go on:\n  pearson simulate --cells {table} --read-time {read_times} {} --pages 10000",
            self.flags(&design.best)
        )
    }

    fn chart(&self, design: &Design, times: &[MeasuredCells]) -> Chart {
        let curve = |(name, plan): (&str, Option<&Plan>)| {
            let marks = plan?.trials.iter().map(|(parity, counts)| {
                let rate = counts.loss_rate();
                Mark { x: *parity as f64, y: rate.estimate, interval: Some([rate.low, rate.high]) }
            });
            Some(Series {
                label: format!(
                    "{name}, q = {}: {:.2} bits a cell",
                    plan?.q(),
                    plan?.bits_per_cell()
                ),
                marks: marks.collect(),
            })
        };
        let plans =
            [("designed", Some(&design.best)), ("equally spaced", design.equally_spaced.as_ref())];
        let (table, read_times) = (
            self.cells.file_name().unwrap_or_default(),
            Vec::from_iter(times.iter().map(MeasuredCells::read_time)),
        );
        Chart {
            title: "Page loss rate against parity".into(),
            subtitle: format!("{}, at the worst of {}", table.display(), read_times.join(", ")),
            x_label: "parity (%)",
            y_label: "page loss rate",
            series: plans.into_iter().filter_map(curve).collect(),
            ..Chart::default()
        }
    }
}

fn joined(items: &[impl ToString]) -> String {
    Vec::from_iter(items.iter().map(ToString::to_string)).join(",")
}

fn shell_word(text: &str) -> String {
    let is_plain =
        !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || "_-.,/:+=".contains(c));
    if is_plain {
        text.into()
    } else {
        format!("'{}'", text.replace(char::is_control, " ").replace('\'', r"'\''"))
    }
}

/// An object's fields get columns of their own.
fn flattened(fields: OutputRecord) -> OutputRecord {
    let columns = |(name, value): (String, Value)| match value {
        Value::Object(inner) => {
            Vec::from_iter(inner.into_iter().map(|(own, value)| (format!("{name}_{own}"), value)))
        }
        value => vec![(name, value)],
    };
    fields.into_iter().flat_map(columns).collect()
}
