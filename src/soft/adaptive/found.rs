use core::fmt;

/// How a channel made cells depend on each other, as an adaptive read found it. What was not found is 0.
///
/// It prints as a sentence.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ChannelMemory {
    /// The share that each sample holds of the cell before it.
    pub before: f32,
    /// The share that each sample holds of the cell after it.
    pub after: f32,
    /// The root sum of squares of the shares that a sample holds of cells further off.
    pub further: f32,
    /// The number of sense amplifiers that seem to read the cells in turn.
    pub columns: u32,
    /// The standard deviation of their offsets, in levels.
    pub column_offsets: f32,
    /// The standard deviation, in levels, of an offset that moves within words, measured at the mean level.
    pub offset_wander: f32,
    /// The standard deviation of a gain that moves within words, as a share of the mean gain.
    pub gain_wander: f32,
}

impl ChannelMemory {
    /// Whether nothing was found.
    #[must_use]
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

impl fmt::Display for ChannelMemory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { before, after, further, columns, column_offsets, offset_wander, gain_wander } =
            *self;
        let subject = |is_named: bool| if is_named { "it" } else { "a sample" };
        let mut joint = "";
        let mut say = |is_found: bool, clause: fmt::Arguments| match is_found {
            true => write!(f, "{}{clause}", core::mem::replace(&mut joint, "; ")),
            false => Ok(()),
        };
        say(self.is_none(), format_args!("no cell depends on another"))?;
        say(before != 0.0, format_args!("a sample holds {before:.2} of the cell before"))?;
        say(
            after != 0.0,
            format_args!("{} holds {after:.2} of the cell after", subject(before != 0.0)),
        )?;
        say(
            further != 0.0,
            format_args!(
                "{} holds {further:.2} of cells further off",
                subject([before, after] != [0.0; 2])
            ),
        )?;
        say(
            columns > 0,
            format_args!(
                "{columns} columns have offsets that scatter by {column_offsets:.2} levels"
            ),
        )?;
        say(offset_wander > 0.0, format_args!("the offset wanders by {offset_wander:.2} levels"))?;
        say(gain_wander > 0.0, format_args!("the gain wanders by {:.1}%", 100.0 * gain_wander))
    }
}
