//! A report, in words.

use crate::failure::Failure;
use crate::terminal::{self, counted};
use pearson_codes::storage::stream::{DATA_LEN, Fault, Report};

pub(super) fn summary(report: &Report) -> String {
    let memory =
        if report.memory.is_none() { String::new() } else { format!("\n  {}", report.memory) };
    format!(
        "decoded {} from {}: noise {:.3}, {} corrected, least margin {:.0}%{memory}",
        counted(report.bytes, "byte"),
        counted(report.pages, "page"),
        report.noise,
        counted(report.cells_corrected, "cell"),
        100.0 * report.least_margin
    )
}

fn listed(title: String, lines: impl Iterator<Item = String>) -> Failure {
    Failure::Damaged(lines.fold(title, |message, line| message + "\n  " + &line))
}

pub(super) fn refusal(
    name: &str,
    report: &Report,
    has_samples: bool,
    more: impl Iterator<Item = String>,
) -> Failure {
    let title = match report.pages {
        _ if !has_samples => format!("{name} holds no samples"),
        0 => format!("no page of {name} decodes"),
        _ => format!("{name} is not a whole stream"),
    };
    let end = report.missing_from.filter(|_| report.pages > 0).map(|page| match report.gave_up {
        true => format!("stopped looking after page {}", page - 1),
        false => format!(
            "the stream's last page was not found: it may be truncated, from page {page} on"
        ),
    });
    let damage = report.damage.iter().map(ToString::to_string);
    let seen = report.diagnosis.map(|seen| format!("in the first unreadable page, {seen}"));
    listed(title, damage.chain(end).chain(seen).chain(more))
}

/// What to try when some pages were read.
pub(super) fn remedy(report: &Report, has_searched: bool) -> &'static str {
    match report.damage[..] {
        [only] if only.fault == Fault::AfterEnd => "--search ignores what follows the file",
        _ if has_searched => "--salvage writes what can be recovered",
        _ => {
            "--salvage writes what can be recovered, and with --search also after lost or added samples"
        }
    }
}

pub(super) fn on_salvage(report: &Report, has_searched: bool) -> Result<(), Failure> {
    terminal::note(&summary(report));
    if report.unused_pages > 0 {
        terminal::warn(&format!(
            "left out {} of another stream",
            counted(report.unused_pages, "sound page")
        ));
    }
    if report.is_whole() {
        return Ok(());
    }
    let byte = |page: u64| page * DATA_LEN as u64;
    let gaps = report.damage.iter().map(|run| {
        format!("{run}; bytes {} to {} are zeros", byte(run.first), byte(run.last + 1) - 1)
    });
    let end = report.missing_from.map(|page| {
        format!("page {page} and any after it: lost; the output ends before byte {}", report.bytes)
    });
    let may_have_slipped = end.is_some() && !has_searched && report.pages_tried > report.pages;
    let advice = may_have_slipped
        .then(|| "if samples were lost or added, --search finds the pages after them".into());
    Err(listed("the salvaged output has gaps".into(), gaps.chain(end).chain(advice)))
}
