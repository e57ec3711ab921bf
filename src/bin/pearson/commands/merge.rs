use crate::failure::Failure;
use crate::files::Input;
use crate::records;
use crate::study::{Point, ReportOptions};
use std::path::PathBuf;

/// Add up the results of simulations with different seeds
#[derive(clap::Args)]
#[command(after_help = "Example:
  parallel pearson simulate -q 8 -n 64 --snr 16..19 --words 1e6 --seed {} --json '>' {}.json ::: 1 2 3
  pearson merge 1.json 2.json 3.json --plot wer.svg")]
pub(crate) struct Merge {
    /// Results of `simulate` or `merge`, as JSON or CSV
    #[arg(value_name = "FILE", default_value = "-")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    report: ReportOptions,
}

impl Merge {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut points: Vec<Point> = Vec::new();
        for path in &self.files {
            let input = Input::open(Some(path))?;
            let name = input.name.clone();
            let records = records::parse(&input.into_text()?)
                .map_err(|problem| Failure::file(&name, problem))?;
            if records.is_empty() {
                return Err(Failure::file(
                    &name,
                    "it holds no results of `simulate --json` or `--csv`",
                ));
            }
            for (number, record) in (1..).zip(records) {
                let added = Point::from_record(&record).and_then(|point| point.add_to(&mut points));
                added.map_err(|problem| {
                    Failure::file(&name, format_args!("point {number}: {problem}"))
                })?;
            }
        }
        let mut report = self.report.begin(points.iter().map(|point| &point.setting))?;
        points.into_iter().try_for_each(|point| report.add(point))?;
        report.finish()
    }
}
