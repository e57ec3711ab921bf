//! The recovery plan for an interrupted write, as a pure function of the states of the page and of its journal copy.

use super::ring::{LEAST_BEST, least_whole_health};

/// A page is as old as its copy, so it is mended if it has less than this share of the ring's best health. More
/// rewrites sound pages at opening, and less leaves slightly torn ones. Test: `every_page_is_old_or_new`.
const AS_GOOD: f32 = 0.9;

#[derive(Clone, Copy, Debug)]
pub(super) struct Aftermath {
    pub(super) home: Home,
    pub(super) copy_health: f32,
    pub(super) copy_is_rescue: bool,
    /// The best health among the ring's records.
    pub(super) best_health: f32,
    pub(super) live_slots: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Home {
    Blank,
    Unreadable,
    /// A later release wrote it.
    Newer,
    Reads {
        health: f32,
        equals_copy: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum RecoveryPlan {
    /// The page is whole, and the copy is the same.
    Leave,
    /// The page is whole, and the copy must never stand in for it.
    DropCopy,
    /// The copy is written home, and is then dropped.
    Restore,
    /// As `Restore`, but the copy is first written again as a rescue, since it may be torn itself.
    RescueCopy,
    /// As `RescueCopy`, but with the payload of the page at home, which reads but is weak.
    RescueHome,
}

pub(super) fn plan(
    Aftermath { home, copy_health, copy_is_rescue, best_health, live_slots }: Aftermath,
) -> RecoveryPlan {
    let least = least_whole_health(best_health);
    let is_home_whole = match home {
        Home::Newer => return RecoveryPlan::DropCopy,
        Home::Reads { health, equals_copy } if health >= least.max(AS_GOOD * best_health) => {
            return if equals_copy { RecoveryPlan::Leave } else { RecoveryPlan::DropCopy };
        }
        Home::Reads { health, .. } => health >= least,
        Home::Blank | Home::Unreadable => false,
    };
    // A blank page is intact, and is not risked on a copy that may be torn.
    let is_copy_whole =
        copy_health >= if home == Home::Blank { least.max(LEAST_BEST) } else { least };
    // In a ring of two, a rescue would overwrite the slot that vouches for the only whole copy. And a rescue that is
    // the only whole copy must not be overwritten by another.
    let needs_copy_intact = live_slots <= 2 || copy_is_rescue && home != Home::Blank;
    if is_copy_whole && !is_home_whole && needs_copy_intact {
        RecoveryPlan::Restore
    } else if matches!(home, Home::Reads { .. }) && !copy_is_rescue {
        RecoveryPlan::RescueHome
    } else {
        RecoveryPlan::RescueCopy
    }
}

#[cfg(test)]
mod tests {
    use super::{Home::*, RecoveryPlan::*, *};

    #[test]
    fn each_finding_has_its_plan() {
        let reads = |health, equals_copy| Reads { health, equals_copy };
        // For a whole copy, a torn one, a whole rescue and a torn one; in a ring of four, and then of two.
        for (home, in_four, in_two) in [
            (reads(1.0, true), [Leave; 4], [Leave; 4]),
            (reads(0.95, false), [DropCopy; 4], [DropCopy; 4]),
            (Newer, [DropCopy; 4], [DropCopy; 4]),
            (
                reads(0.7, false),
                [RescueHome, RescueHome, RescueCopy, RescueCopy],
                [RescueHome, RescueHome, RescueCopy, RescueCopy],
            ),
            (
                reads(0.2, false),
                [RescueHome, RescueHome, Restore, RescueCopy],
                [Restore, RescueHome, Restore, RescueCopy],
            ),
            (
                Unreadable,
                [RescueCopy, RescueCopy, Restore, RescueCopy],
                [Restore, RescueCopy, Restore, RescueCopy],
            ),
            (Blank, [RescueCopy; 4], [Restore, RescueCopy, Restore, RescueCopy]),
        ] {
            for (live_slots, expected) in [(4, in_four), (2, in_two)] {
                let plans = [(1.0, false), (0.2, false), (1.0, true), (0.2, true)].map(
                    |(copy_health, copy_is_rescue)| {
                        plan(Aftermath {
                            home,
                            copy_health,
                            copy_is_rescue,
                            best_health: 1.0,
                            live_slots,
                        })
                    },
                );
                assert_eq!(plans, expected, "{home:?} in a ring of {live_slots}");
            }
        }
    }
}
