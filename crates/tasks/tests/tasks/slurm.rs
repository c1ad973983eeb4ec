//! Task files as Slurm's `sacct` writes them.

use crate::files::read;
use xsim_tasks::{CsvOptions, LeftOut, Workload};

const TEN_MINUTES: u64 = 600_000;
const A_DAY_AND_TWO_HOURS: u64 = 26 * 3_600_000;

#[test]
fn every_form_of_listing_gives_the_same_tasks() {
    for listing in [
        "JobID|JobName|AllocCPUS|Elapsed|State\n101|a|16|00:10:00|COMPLETED\n102|b|32|1-02:00:00|COMPLETED\n",
        "JobID|JobName|NCPUS|Elapsed|\n101|\"a|16|10:00|\n102|b\"c|32|1-02:00|\n",
        "job id,ReqCPUS,AllocCPUS,ElapsedRaw,CPUTime\n101,1,16,600,02:40:00\n102,1,32,93600,34-16:00:00\n",
        "JobIDRaw|ElapsedRaw|Elapsed|AllocTRES\n1|600|00:10:00|billing=4,cpu=16\n2|93600|1-02:00:00|cpu=32,mem=1G\n",
        "\"JobID\"\t\"AllocCPUS\"\t\"Elapsed\"\r\n\"101\"\t\"16\"\t\"0:10:00\"\r\n\"102\"\t\"32\"\t\"26:00:00\"\r\n",
        "JobID           JobName  AllocCPUS    Elapsed      State \n\
         ------------ ---------- ---------- ---------- ---------- \n\
         101              my job         16   00:10:00  COMPLETED \n\
         101.batch         batch         16   00:10:00  COMPLETED \n\
         102                             32 1-02:00:00 CANCELLED+ \n",
    ] {
        let tasks = vec![(TEN_MINUTES, 16), (A_DAY_AND_TWO_HOURS, 32)];
        assert_eq!(read(listing), Ok(tasks), "{listing}");
    }
}

#[test]
fn steps_and_jobs_that_never_ran_are_not_tasks() {
    let listing = "JobID|AllocCPUS|Elapsed|State\n7_1|4|00:10:00|COMPLETED\n7_1.batch|4|00:10:00|COMPLETED\n\
                   7_1.0|4|00:09:00|COMPLETED\n7_[2-9]|4|00:00:00|PENDING\n8|0|00:00:00|CANCELLED by 5\n\
                   9.0|2|00:10:00|COMPLETED\n";
    assert_eq!(read(listing), Ok(vec![(TEN_MINUTES, 4)]));
    let only_steps = "JobID|Elapsed\n9.0|10:00\n";
    assert_eq!(read(only_steps), Ok(vec![(TEN_MINUTES, 1)]));
    let workload = Workload::from_csv(listing.as_bytes(), CsvOptions::default(), 4).unwrap();
    let (steps, unstarted) = (3, 2);
    assert_eq!(workload.left_out(), LeftOut { steps, unstarted });
}

#[test]
fn two_fields_are_minutes_and_seconds_only_where_something_says_so() {
    for text in ["length (s)\n05:30\n", "name,elapsed\na,05:30.000\n"] {
        assert_eq!(read(text), Ok(vec![(330_000, 1)]), "{text}");
    }
    let error = read("name,elapsed\na,05:30\n").unwrap_err();
    assert!(
        error.contains("may be minutes:seconds or hours:minutes"),
        "{error}"
    );
}
