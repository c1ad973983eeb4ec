//! `xsim calibrate --from`.

use xsim_testkit::{Outcome, Program, Run, Scratch, Value, library, repository};

const HEADINGS: &str = "benchmark,nodes,ranks_per_node,bytes,microseconds\n";

/// Runs the command in a folder that holds `files`.
fn calibrate(words: &str, files: &[(&str, &str)]) -> (Outcome, Scratch) {
    library();
    let folder = Scratch::default();
    for (name, contents) in files {
        folder.write(name, contents);
    }
    let run = Run::xsim(&format!("calibrate {words}")).in_folder(&folder);
    (run.timeout(600).run(), folder)
}

/// What was read of `files`, as "BENCHMARK NODESxRANKS BYTES MICROSECONDS".
fn read(words: &str, files: &[(&str, &str)]) -> (Vec<String>, Outcome) {
    let words = format!("--json --check --network star+star:size=4 --from {words}");
    let outcome = calibrate(&words, files).0.succeeds();
    let describe = |case: &Value| {
        assert!(case["predicted_seconds"].as_f64().unwrap() > 0.0, "{case}");
        format!(
            "{} {}x{} {} {:.2}",
            case["benchmark"].as_str().unwrap(),
            case["nodes"],
            case["ranks_per_node"],
            case["bytes"],
            case["measured_seconds"].as_f64().unwrap() * 1e6
        )
    };
    let cases = outcome.json()["cases"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect();
    (cases, outcome)
}

fn setting<'a>(fit: &'a Value, level: &str, key: &str) -> (&'a str, &'a str) {
    let mut settings = fit["settings"].as_array().unwrap().iter();
    let found = settings.find(|found| found["level"] == level && found["key"] == key);
    let found = found.unwrap_or_else(|| panic!("no {key} {level} in {fit}"));
    (
        found["value"].as_str().unwrap(),
        found["origin"].as_str().unwrap(),
    )
}

#[test]
fn osus_output_is_read() {
    let log = "\
$ srun -N2 --ntasks-per-node=1 ./osu_latency
0: # OSU MPI Latency Test v3.1.1
0: # Size            Latency (us)
0: 0                         1.50
0: 4096                      3.25

# OSU MPI Bandwidth Test v5.6.3
# Size      Bandwidth (MB/s)
1000000             10000.00

# OSU MPI-CUDA Latency Test v7.0
# Size          Latency (us)
8                       9.00
mpirun -np 12 -ppn 4 osu_allreduce -f

# OSU MPI Allreduce Latency Test v7.5
# Datatype: MPI_INT.
# Size       Avg Latency(us)   Min Latency(us)   Max Latency(us)  Iterations        Validation
4                       7.00              6.00              8.00        1000              Pass
[host:77] a warning in between
8                       7.50              6.00              8.00        1000              Pass

# OSU MPI Barrier Latency Test v5.9
# Avg Latency(us)
             5.25
";
    let rate = "\
# OSU MPI Multiple Bandwidth / Message Rate Test v5.8
# [ pairs: 4 ] [ window size: 64 ]
# Size                  MB/s        Messages/s
100                   800.00        8000000.00
";
    let blocks = "# OSU MPI All-to-All Personalized Exchange Latency Test v5.9\n\
                  # Size       Avg Latency(us)\n64   12.00\n";
    let files = [("job.out", log), ("mbw_2nodes", rate), ("a2a", blocks)];
    let (cases, outcome) = read("job.out mbw_2nodes a2a:2x3", &files);
    let expected = [
        "pingpong 2x1 0 1.50",
        "pingpong 2x1 4096 3.25",
        "stream 2x1 1000000 100.00",
        "streams 2x4 100 0.50",
        "barrier 3x4 0 5.25",
        "allreduce 3x4 4 7.00",
        "allreduce 3x4 8 7.50",
        "alltoall 2x3 64 12.00",
    ];
    assert_eq!(cases, expected);
    outcome.says("left out, as not simulated: `MPI-CUDA Latency`");
}

#[test]
fn intels_output_is_read() {
    let log = "\
# Machine               : x86_64
# Maximum message length in bytes:   4194304
#---------------------------------------------------
# Benchmarking PingPong 
# #processes = 2 
# ( 6 additional processes waiting in MPI_Barrier)
#---------------------------------------------------
       #bytes #repetitions      t[usec]   Mbytes/sec
            0         1000         0.30         0.00
         1024         1000         0.50      2048.00

#----------------------------------------------------------------
# Benchmarking Bcast 
# #processes = 4 
# ( 4 additional processes waiting in MPI_Barrier)
#----------------------------------------------------------------
       #bytes #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]
            0         1000         0.03         0.04         0.03
            8         1000         0.50         1.50         1.00
      4194304 out-of-mem.; needed X=   1.001 GB; use flag \"-mem X\"

#----------------------------------------------------------------
# Benchmarking Sendrecv 
# #processes = 8 
#----------------------------------------------------------------
       #bytes #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]   Mbytes/sec
           16         1000         2.00         3.00         2.50        10.67

#----------------------------------------------------------------
# Benchmarking Barrier 
# #processes = 8 
#----------------------------------------------------------------
 #repetitions  t_min[usec]  t_max[usec]  t_avg[usec]
         1000         3.00         5.00         4.00

# All processes entering MPI_Finalize
";
    let expected = [
        "pingpong 1x2 0 0.30",
        "pingpong 1x2 1024 0.50",
        "sendrecv 2x4 16 2.50",
        "barrier 2x4 0 4.00",
        "bcast 1x4 8 1.00",
    ];
    assert_eq!(read("imb", &[("imb", log)]).0, expected);
}

#[test]
fn a_table_is_read_as_a_spreadsheet_saves_it() {
    let table = "\u{feff}Our cluster\r\n\r\nTime (ms);Size;Benchmark;Nodes;Ranks;Note\r\n\
                 1,5;1.024;MPI_Allgather;2;8;\r\n0,002;8;PingPong;2;2;same switch\r\n";
    let expected = ["pingpong 2x1 8 2.00", "allgather 2x4 1024 1500.00"];
    assert_eq!(read("t.csv", &[("t.csv", table)]).0, expected);
}

#[test]
fn no_result_replaces_a_listing() {
    let table = format!("{HEADINGS}pingpong,2,1,8,1.5\n");
    for options in [
        "-o in",
        "-o net.toml --svg ./in",
        "--check --network star --svg in",
    ] {
        let (outcome, folder) = calibrate(&format!("--from in {options}"), &[("in", &table)]);
        outcome.is_refused("input");
        assert_eq!(folder.read("in"), table);
    }
}

#[test]
fn what_cannot_be_understood_is_refused() {
    let row = |row| format!("{HEADINGS}pingpong,2,1,8,1.5\n{row}\n");
    let allreduce = "# OSU MPI Allreduce Latency Test v5.9\n4 3.0\n".to_owned();
    for (contents, options, message) in [
        ("hello".to_owned(), "", "in holds no timings"),
        (
            allreduce,
            "",
            "in: line 1: the output does not show how many nodes",
        ),
        (
            row("bcast,2,4,8,-1"),
            "",
            "line 3: `-1` is not a time above zero",
        ),
        (
            row("bcast,2,4,8,1,5"),
            "",
            "line 3: `5` is in a column that has no heading",
        ),
        (
            row("bcast,2,4,8,\"1\nbcast,2,4,16,2"),
            "",
            "line 3: a quotation mark opens a cell",
        ),
        (row("bcast,0,4,8,1"), "", "line 3: `0` is not a count"),
        (
            row("bcast,2,4,8,1"),
            " --ranks-per-node 2",
            "but a node holds 2",
        ),
        (
            row("bcast,3,1,8,1"),
            " --network star:size=2",
            "3 ranks do not fit",
        ),
        (
            format!("{HEADINGS}scan,2,4,8,1"),
            "",
            "not simulated: `scan`",
        ),
    ] {
        let words = format!("--from in -o net.toml{options}");
        let (outcome, folder) = calibrate(&words, &[("in", &contents)]);
        outcome.is_refused(message);
        assert!(!folder.join("net.toml").exists());
    }
}

#[test]
fn two_sizes_of_pingpong_give_a_link_and_the_rest_is_assumed() {
    let log = "# OSU MPI Latency Test v5.9\n8 4.00\n1000000 204.00\n";
    let (outcome, folder) = calibrate("--json --from lat -o lab.toml", &[("lat", log)]);
    let fit = outcome.succeeds().says("assumed 2 x 1").json();
    assert!(fit["median_error"].as_f64().unwrap() < 0.01, "{fit}");
    assert_eq!(
        setting(&fit, "between nodes", "bandwidth"),
        ("5GB/s", "fitted")
    );
    for key in ["overhead", "gap", "nics", "copy-bandwidth"] {
        assert_eq!(setting(&fit, "between nodes", key).1, "assumed", "{key}");
    }
    let file = folder.read("lab.toml");
    assert!(
        file.contains("name = \"lab\"\nmodel = \"loggp\"\n"),
        "{file}"
    );
}

/// The rows for `colltime`'s times on `nodes` of 8 ranks.
fn collective_rows(colltime: &Program, network: &str, nodes: u32) -> String {
    let mut rows = String::new();
    for operation in ["allreduce", "allgather", "alltoall"] {
        let run = colltime
            .simulated(8 * nodes)
            .flag("mn", network)
            .flag("model", "loggp");
        let run = run
            .flag("coll", "cray")
            .args([operation, "8", "512", "2048", "65536"]);
        for line in run.run().succeeds().stdout.lines() {
            let result = Vec::from_iter(line.split(' ').skip(2)).join(",");
            rows += &format!("{operation},{nodes},8,{result}\n");
        }
    }
    rows
}

#[test]
fn a_machine_is_recovered_from_two_nodes_and_predicts_five() {
    let truth = "star:latency=900ns,bandwidth=3GB/s,nics=2,overhead=250ns,gap=30ns\
                 +star:size=8,latency=150ns,bandwidth=9GB/s,overhead=60ns,memory-bandwidth=25GB/s,\
                 copy-bandwidth=4GB/s,combine-bandwidth=3GB/s,block-overhead=20ns";
    let colltime = Program::build("benches/programs/colltime.c");
    let [one, two, five] = [1, 2, 5].map(|nodes| collective_rows(&colltime, truth, nodes));
    // Two links, the way to and from each node's gateway, the overheads, and the bytes at 3 GB/s.
    let pingpong = "pingpong,2,1,8,2.603\npingpong,2,1,3000000,1002.6\n";
    let (small, large) = (
        format!("{HEADINGS}{one}{two}{pingpong}"),
        format!("{HEADINGS}{five}"),
    );
    let words = "--json --from small.csv --network star:eager=1GB -o net.toml";
    let (outcome, folder) = calibrate(words, &[("small.csv", &small), ("large.csv", &large)]);
    let fit = outcome.succeeds().json();
    assert_eq!(setting(&fit, "all", "collectives"), ("cray", "fitted"));
    assert_eq!(setting(&fit, "between nodes", "nics"), ("2", "fitted"));
    assert_eq!(setting(&fit, "between nodes", "eager"), ("1GB", "given"));
    let (memory, origin) = setting(&fit, "within a node", "memory-bandwidth");
    let memory: f64 = memory.trim_end_matches("GB/s").parse().unwrap();
    assert!(
        (22.0..28.0).contains(&memory) && origin == "fitted",
        "{fit}"
    );

    let words = "calibrate --json --check --from large.csv --network @net.toml --svg plot.svg";
    let check = Run::xsim(words).in_folder(&folder).run().succeeds().json();
    assert_eq!(check["within_factor_of_2"], 12);
    assert!(check["median_error"].as_f64().unwrap() < 0.05, "{check}");
    // One ring for each case, and one for each benchmark in the legend.
    assert_eq!(folder.read("plot.svg").matches("<circle").count(), 12 + 3);
}

#[test]
fn the_archer2_preset_still_explains_its_measurements() {
    library();
    let run = Run::xsim("calibrate --json --check --effort 0.03 --network archer2 --from");
    let run = run.arg(repository().join("benches/measurements/archer2-small.csv"));
    let check = run.timeout(600).run().succeeds().json();
    let is_collective = |case: &&Value| case["benchmark"] != "pingpong";
    let cases = check["cases"]
        .as_array()
        .unwrap()
        .iter()
        .filter(is_collective);
    let error = |case: &Value| {
        Some((case["predicted_seconds"].as_f64()? / case["measured_seconds"].as_f64()? - 1.0).abs())
    };
    let errors = Vec::from_iter(cases.filter_map(error));
    let close = errors.iter().filter(|&&error| error < 0.2).count();
    assert!(errors.len() >= 30 && 2 * close > errors.len(), "{errors:?}");
}
