//! Task files as spreadsheets save them.

use crate::{MILLISECOND, ms, seeded};
use proptest::prelude::*;
use xsim_tasks::{CsvOptions, DecimalMark, Workload};

const MOST_CORES: u32 = 64;

/// The milliseconds and the cores of each task.
fn read_with(bytes: impl AsRef<[u8]>, options: CsvOptions) -> Result<Vec<(u64, u32)>, String> {
    let workload =
        Workload::from_csv(bytes.as_ref(), options, MOST_CORES).map_err(|e| e.to_string())?;
    let tasks = (0..workload.count()).map(|index| workload.task(index));
    Ok(tasks
        .map(|task| (task.length.picos() / MILLISECOND, task.cores))
        .collect())
}

pub fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<(u64, u32)>, String> {
    read_with(bytes, CsvOptions::default())
}

#[test]
fn every_way_of_saving_gives_the_same_tasks() {
    let plain = "name,length (s),cores\nfold,1.5,1\ndock,1234.25,16\n";
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms: [Vec<u8>; 11] = [
        plain.into(),
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        plain.replace('\n', "\r").into(),
        utf16(&format!("\u{feff}{}", plain.replace(',', "\t"))),
        "Tasks of run 7;;\n;;\nName;Length（s）;Cores\n\nfold;1,5;1\n;;\ndock;1.234,25;16,0\n"
            .into(),
        "sep=;\nCPUs;run_time_ms\n;1500\n16;1 234 250".into(),
        "\"Cores\",\"Seconds\",\n\"1\",\" 1.5 \",\n\"16\",\"1,234.25\",\n".into(),
        "number of cores | task duration\n1 | 1500ms\n16 | 1.23425E+03 s\n".into(),
        "walltime,cores\n0:00:01.5,1\n00:20:34.25,16\n".into(),
        b"n\xe9e,length (\xb5s),cores\ncaf\xe9,1500000,1\nb,1234250000,16\n".into(),
        "note,length_s,cores\n\"two\nlines, quoted\",1.500,1\nx,1234.25,16\n".into(),
    ];
    for form in forms {
        let text = String::from_utf8_lossy(&form).into_owned();
        assert_eq!(read(form), Ok(vec![(1500, 1), (1_234_250, 16)]), "{text}");
    }
}

#[test]
fn one_column_is_enough() {
    for text in [
        "length (s)\n1,5\n2\n",
        "1.5s\n2 s\n",
        "My tasks\n1.500s\n2000ms",
    ] {
        assert_eq!(read(text), Ok(vec![(1500, 1), (2000, 1)]), "{text}");
    }
}

#[test]
fn options_settle_what_a_file_leaves_open() {
    let with = |mark| CsvOptions {
        unit: Some(ms(1000)),
        decimal_mark: Some(mark),
    };
    let text = "id;length\n1;1,234\n";
    assert_eq!(
        read_with(text, with(DecimalMark::Comma)),
        Ok(vec![(1234, 1)])
    );
    assert_eq!(
        read_with(text, with(DecimalMark::Point)),
        Ok(vec![(1_234_000, 1)])
    );
}

#[test]
fn a_bad_row_is_named_by_its_line() {
    for (text, says) in [
        (
            "Title\r\n\r\nlength (s)\r\n1\r\n\r\n\r\nn/a\r\n",
            "line 7: `n/a` is not a number",
        ),
        (
            "a,length (s)\n\"x\ny\",1\nz,-2\n",
            "line 4: `-2` is negative",
        ),
        ("a,length (s)\nx,\n", "line 2: the length is missing"),
        ("length\n5\n", "line 2: `5` needs a unit"),
        (
            "length (s)\n1e9\n",
            "line 2: `1e9` is longer than the clock",
        ),
        (
            "length\n10:30\n",
            "line 2: `10:30` is not hours:minutes:seconds",
        ),
        (
            "id;length (s)\n1;2\n2;1.234\n",
            "line 3: `1.234` may have decimals or thousands",
        ),
        (
            "id;length (s)\n1;2,5\n2;1.5\n",
            "line 3: `1.5` is not a number with the file's decimal comma",
        ),
        (
            "length (s),cores\n1,5,2\n",
            "line 2: `2` is in a column that has no heading",
        ),
        (
            "length (s),cores\n1,0\n",
            "line 2: `0` is not a number of cores",
        ),
        (
            "length (s),cores\n1,2.5\n",
            "line 2: `2.5` is not a number of cores",
        ),
        (
            "length (s),cores\n1,65\n",
            "line 2: a task needs 65 cores, but the largest node has 64",
        ),
        (
            "id,length (s)\n1,2\nTotal,2\n",
            "line 3: `Total` is not a task",
        ),
        (
            "id,lenght\n1,2s\n",
            "line 1: no column is headed `length`; is `lenght` `length`?",
        ),
        (
            "length,coers\n1s,2\n",
            "line 1: if `coers` gives each task's cores",
        ),
        (
            "time,duration\n1s,2s\n",
            "line 1: the columns `time` and `duration` mean the same",
        ),
        (
            "name,size\na,1s\n",
            "line 1: no column is headed `length`; add a row",
        ),
        (
            "length (s),name\n5,\"a\n6,b\n7,c\n",
            "line 2: a quotation mark",
        ),
        (
            "length (s),name\r\n4,z\r\n5,\"a\r\n6,\"b\r\n",
            "line 3: a quotation mark",
        ),
        (
            "length (s),name\n5,\"a\n6,b\n7,c\"\n",
            "line 2: a quoted cell runs on",
        ),
        ("length,usedcores\n1s,2\n", "line 1: if `usedcores` gives"),
        ("1,5\n2,4\n", "needs headings"),
        ("length (s)\n", "tasks, not 0"),
        ("\n;;\n", "the file is empty"),
    ] {
        let error = read(text).unwrap_err();
        assert!(error.contains(says), "{text:?} gives {error}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_text_gives_tasks_that_fit_or_one_line_of_refusal(
        text in "(length( \\(s\\))?([,;]cores)?\n)?([-+0-9 .,;:\"'’eµs\u{a0}]{0,9}\n){0,3}",
    ) {
        match read(text) {
            Ok(tasks) => assert!(tasks.iter().all(|task| (1..=MOST_CORES).contains(&task.1))),
            Err(error) => assert_eq!(error.lines().count(), 1, "{error}"),
        }
    }
}
