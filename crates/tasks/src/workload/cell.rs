//! Numbers and durations as spreadsheets write them.

use xsim_network::text::{is_blank, quote};
use xsim_network::units::{Decimal, parse_time};
use xsim_pdes::Time;

const GROUP_DIGITS: usize = 3;
const SECONDS_A_MINUTE: u64 = 60;
const HOURS_A_DAY: u64 = 24;
pub(super) const SECOND: Time = Time::from_picos(1_000_000_000_000);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

impl DecimalMark {
    fn of(character: char) -> Option<DecimalMark> {
        match character {
            '.' => Some(DecimalMark::Point),
            ',' => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    fn other(self) -> DecimalMark {
        match self {
            DecimalMark::Point => DecimalMark::Comma,
            DecimalMark::Comma => DecimalMark::Point,
        }
    }

    /// The mark that `cell` must have been written with. `1,234` could have either.
    pub fn shown_by(cell: &str) -> Option<DecimalMark> {
        let (number, rest) = split_number(cell);
        let (whole, digits) = number.rsplit_once(['.', ','])?;
        let last = number[whole.len()..].chars().next()?;
        let mark = DecimalMark::of(last)?;
        if whole.contains(last) {
            return Some(mark.other());
        }
        let may_group = digits.len() == GROUP_DIGITS
            && (1..=GROUP_DIGITS).contains(&whole.len())
            && !whole.starts_with('0')
            && !rest.starts_with(['e', 'E']);
        (!may_group).then_some(mark)
    }
}

/// The digits and separators at the start of `cell`, and the exponent or unit after them.
fn split_number(cell: &str) -> (&str, &str) {
    let cell = cell.strip_prefix('+').unwrap_or(cell);
    let in_number = |c: char| c.is_ascii_digit() || is_blank(c) || ".,'’".contains(c);
    let number = &cell[..cell.len() - cell.trim_start_matches(in_number).len()];
    cell.split_at(number.trim_end_matches(is_blank).len())
}

/// What is known of how the file writes numbers.
#[derive(Clone, Copy)]
pub struct Notation {
    /// As an option or some cell of the file shows it.
    pub mark: Option<DecimalMark>,
    /// Whether `1.234` may mean a thousand and more, as it does where semicolons separate cells.
    pub points_may_group: bool,
}

impl Notation {
    /// `cell` with a decimal point and no separators of thousands.
    pub fn plain(self, cell: &str) -> Result<String, String> {
        let (number, rest) = split_number(cell);
        let doubtful = number.contains(',') || self.points_may_group && number.contains('.');
        let mark = match self.mark {
            Some(mark) => mark,
            None if !doubtful => DecimalMark::Point,
            None => {
                return Err(format!(
                    "{} may have decimals or thousands; give --decimal-mark point or comma",
                    quote(cell)
                ));
            }
        };
        let is_mark = |c| DecimalMark::of(c) == Some(mark);
        let (whole, fraction) = number.split_once(is_mark).unwrap_or((number, ""));
        let groups: Vec<_> = whole.split(|c: char| !c.is_ascii_digit()).collect();
        let well_grouped = (1..=GROUP_DIGITS).contains(&groups[0].len())
            && !groups[0].starts_with('0')
            && groups[1..].iter().all(|group| group.len() == GROUP_DIGITS);
        if groups.len() > 1 && !well_grouped || !fraction.bytes().all(|b| b.is_ascii_digit()) {
            let mark = format!("{mark:?}").to_lowercase();
            return Err(format!(
                "{} is not a number with the file's decimal {mark}",
                quote(cell)
            ));
        }
        let point = if fraction.is_empty() { "" } else { "." };
        Ok([&groups.concat(), point, fraction, rest].concat())
    }

    /// A number in `unit`, a number with a unit of its own, or hours:minutes:seconds.
    pub(super) fn length(
        self,
        cell: &str,
        unit: Option<Time>,
        is_slurms: bool,
    ) -> Result<Time, String> {
        if cell.is_empty() {
            return Err("the length is missing".into());
        }
        if cell.contains(':') {
            return clock_time(cell, is_slurms || unit == Some(SECOND));
        }
        let plain = self.plain(cell)?;
        match (Decimal::read(&plain), unit) {
            (Some((number, "")), Some(unit)) => (number.times(unit.picos()).map(Time::from_picos))
                .ok_or_else(|| format!("{} is longer than the clock's 213 days", quote(cell))),
            (Some((number, "")), None) if !number.is_zero() => Err(format!(
                "{} needs a unit: head the column `length (s)`, or give --length-unit s",
                quote(cell)
            )),
            _ => parse_time(&plain).map_err(|error| error.to_string()),
        }
    }

    pub(super) fn cores(self, cell: &str) -> Result<u32, String> {
        let plain = self.plain(cell)?;
        let whole = plain
            .parse::<f64>()
            .ok()
            .filter(|cores| cores.fract() == 0.0 && *cores >= 1.0);
        let fault = || format!("{} is not a number of cores", quote(cell));
        whole.map(|cores| cores as u32).ok_or_else(fault)
    }
}

/// `[days-]hours:minutes:seconds`, and Slurm's `days-hours:minutes`. Two fields alone are minutes
/// and seconds if `ends_in_seconds` or if they have a fraction.
fn clock_time(cell: &str, ends_in_seconds: bool) -> Result<Time, String> {
    let (days, clock) = cell
        .split_once('-')
        .map_or((None, cell), |(days, clock)| (Some(days), clock));
    let fields = match Vec::from_iter(clock.split(':'))[..] {
        [hours, minutes, seconds] => Some([hours, minutes, seconds]),
        [hours, minutes] if days.is_some() => Some([hours, minutes, "0"]),
        [minutes, seconds] if ends_in_seconds || seconds.contains(['.', ',']) => {
            Some(["0", minutes, seconds])
        }
        [_, _] => {
            return Err(format!(
                "{} is not hours:minutes:seconds, and may be minutes:seconds or hours:minutes; \
                 write all three, or give --length-unit s for minutes:seconds",
                quote(cell)
            ));
        }
        _ => None,
    };
    let total = |[hours, minutes, seconds]: [&str; 3]| {
        let number = |digits: &str| digits.parse::<u32>().ok().map(u64::from);
        let hours = number(days.unwrap_or("0"))? * HOURS_A_DAY + number(hours)?;
        let whole = (hours * SECONDS_A_MINUTE + number(minutes)?) * SECONDS_A_MINUTE;
        let time = |seconds: &str| parse_time(&format!("{seconds} s")).ok();
        let seconds = time(&seconds.replace(',', "."))?;
        time(&whole.to_string())?.checked_add(seconds).ok()
    };
    let fault = || {
        format!(
            "{} is not [days-]hours:minutes:seconds within 213 days",
            quote(cell)
        )
    };
    fields.and_then(total).ok_or_else(fault)
}
