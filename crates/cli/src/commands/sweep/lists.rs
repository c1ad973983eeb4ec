//! Lists of values on a sweep's command line, in which a comma may have been meant for thousands.

use crate::failure::{Context, Failure, Result};
use crate::record::setting_name;
use std::path::Path;
use xsim_network::text::quote;
use xsim_options::rank_count;

const GROUP_DIGITS: usize = 3;

/// The counts in each of the `lists` of an `option`, in order.
pub fn counts(option: &str, lists: &[String]) -> Result<Vec<u32>> {
    let mut counts = Vec::new();
    for list in lists {
        let items = Vec::from_iter(list.split(','));
        check_separators(option, &items)?;
        for item in items {
            counts
                .push(rank_count(item.trim()).context(format!("{option}: a rank count is wrong"))?);
        }
    }
    Ok(counts)
}

/// Refuses `1,024` and `65,536`, and warns of `2,500`. `64,128` and `100,200` are lists.
fn check_separators(option: &str, items: &[&str]) -> Result {
    let is_digits = |item: &str| !item.is_empty() && item.bytes().all(|b| b.is_ascii_digit());
    let is_power = |digits: &str| digits.parse().is_ok_and(u64::is_power_of_two);
    for (start, first) in items.iter().enumerate() {
        let is_group = |item: &&&str| item.len() == GROUP_DIGITS && is_digits(item);
        let groups = items[start + 1..].iter().take_while(is_group).count();
        if !is_digits(first.trim_start()) || first.trim_start().len() > GROUP_DIGITS {
            continue;
        }
        for number in (1..=groups).rev().map(|it| &items[start..=start + it]) {
            let (typed, whole) = (number.join(","), number.concat());
            let (typed, whole) = (typed.trim(), whole.trim());
            let is_padded = number[1].starts_with('0');
            if is_padded || is_power(whole) && !number[1..].iter().all(|it| is_power(it)) {
                return Err(Failure::bad_input(format!(
                    "{option}: commas separate the values, so {typed} would be several; write \
                     {whole} for one, or give {option} once for each"
                )));
            }
            if items.len() == 2 && first.len() < GROUP_DIGITS && !is_power(number[1]) {
                eprintln!(
                    "xsim: warning: {option} {typed} is taken as two values; write {whole} for one"
                );
            }
        }
    }
    Ok(())
}

/// Each key of `--set KEY=VALUE,VALUE,...` with its values. A key may be given more than once.
pub fn settings(lists: &[String]) -> Result<Vec<(String, Vec<String>)>> {
    let mut settings: Vec<(String, Vec<String>)> = Vec::new();
    for list in lists.iter().flat_map(|list| list.split_terminator(';')) {
        let malformed = || {
            let list = quote(list);
            Failure::bad_input(format!(
                "--set: {list} is not KEY=VALUE,..., such as latency=1us,2us"
            ))
        };
        let (mut current, mut values) = (None, Vec::new());
        for item in list.split(',') {
            let (key, value) = item.split_once('=').unzip();
            if let Some(key) = key.map(setting_name).filter(|key| !key.is_empty()) {
                current = settings
                    .iter()
                    .position(|known| known.0 == key)
                    .or_else(|| {
                        settings.push((key, Vec::new()));
                        Some(settings.len() - 1)
                    });
            }
            let value = value.unwrap_or(item);
            let index = current.filter(|_| !value.trim().is_empty());
            (settings[index.ok_or_else(malformed)?].1).push(value.trim().to_owned());
            values.push(value);
        }
        check_separators("--set", &values)?;
    }
    Ok(settings)
}

/// A file's name may hold a comma.
pub fn maps(lists: &[String]) -> Result<Vec<String>> {
    let is_file = |list: &str| (list.strip_prefix('@')).is_some_and(|it| Path::new(it).exists());
    let items = lists.iter().flat_map(|list| match is_file(list) {
        true => vec![list.as_str()],
        false => list.split(',').map(str::trim).collect(),
    });
    let map = |item: &str| match item {
        "" => Err(Failure::bad_input("--map needs a value")),
        _ => Ok(item.to_owned()),
    };
    items.map(map).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_are_not_taken_for_lists() {
        let read = |list: &str| counts("-n", &[list.to_owned()]).map_err(|it| it.message);
        for (list, whole) in [
            ("1,024", "1024"),
            ("64,4,096", "4096"),
            ("8,192", "8192"),
            ("16,384,32,768", "16384"),
            ("65,536", "65536"),
            ("10,000", "10000"),
            ("1,048,576", "1048576"),
            ("4,194,304", "4194304"),
        ] {
            let message = read(list).unwrap_err();
            assert!(message.contains(&format!("write {whole} ")), "{message}");
        }
        assert_eq!(read("64,128,256,512").unwrap(), [64, 128, 256, 512]);
        assert_eq!(read("27,125,343").unwrap(), [27, 125, 343]);
        assert_eq!(read("16, 384").unwrap(), [16, 384]);
        assert_eq!(read("2^20,1e6").unwrap(), [1 << 20, 1_000_000]);
    }

    #[test]
    fn values_gather_under_their_keys() {
        let lists = ["latency=1us,2us,2.gap=0;nics=2", "1.Latency=3us"].map(String::from);
        assert_eq!(
            format!("{:?}", settings(&lists).unwrap()),
            r#"[("latency", ["1us", "2us", "3us"]), ("2.gap", ["0"]), ("nics", ["2"])]"#
        );
        for bad in ["latency", "latency=1us,", "=1", "size=1,024"] {
            assert!(settings(&[bad.to_owned()]).is_err(), "{bad}");
        }
    }
}
