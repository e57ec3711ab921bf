use crate::failure::Failure;
use crate::files::Input;
use crate::study::{ReportOptions, StudyPoint, Sum, read_results};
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
        let mut sum = Sum::default();
        for path in &self.files {
            self.report.check_apart_from(path)?;
            let Input { name, bytes, .. } = Input::open(Some(path))?;
            read_results(bytes, path, |record| sum.add(StudyPoint::from_record(record)?))
                .map_err(|error| Failure::file(&name, error))?;
        }
        let points = sum.points;
        let mut report = self.report.begin(points.iter().map(|point| &point.setting))?;
        points.into_iter().try_for_each(|point| report.add(point))?;
        report.finish()
    }
}
