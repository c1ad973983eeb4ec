//! Starting and ending MPI, and asking about it.

use super::{Error, Result, comm, info, session, threads};
use xsim_base::context::{self, Phase};
use xsim_binding::{Address, CommHandle, InfoHandle, Out, TextOut, consts, host};
use xsim_engine::gate;

#[inline(always)]
fn start(required: i32) -> Result<()> {
    if context::phase() != Phase::BeforeInit {
        return Err(Error::new(
            consts::ERR_OTHER,
            "MPI can be initialised only once",
        ));
    }
    threads::start(required);
    gate::pass();
    gate::catch_up_with_network();
    context::set_phase(Phase::Initialized);
    Ok(())
}

#[inline(always)]
pub fn init(_argc: Address, _argv: Address) -> Result<()> {
    start(consts::THREAD_SINGLE)
}

pub fn init_thread(
    _argc: Address,
    _argv: Address,
    required: i32,
    provided: Out<i32>,
) -> Result<()> {
    start(required)?;
    threads::query(provided)
}

#[inline(always)]
pub fn finalize() -> Result<()> {
    let result = comm::finalize();
    gate::pass();
    if session::is_open() {
        gate::catch_up_with_network();
    }
    context::set_phase(Phase::Finalized);
    result
}

pub fn initialized(flag: Out<bool>) -> Result<()> {
    flag.set(context::phase() != Phase::BeforeInit);
    Ok(())
}

pub fn finalized(flag: Out<bool>) -> Result<()> {
    flag.set(context::phase() == Phase::Finalized);
    Ok(())
}

pub fn abort(_comm: CommHandle, code: i32) -> Result<()> {
    // A status has eight bits, and a code that has none of them set must not look like success.
    let status = if code != 0 && code as u8 == 0 {
        1
    } else {
        code
    };
    let (rank, now) = (context::world_rank(), context::now());
    xsim_base::fail(
        status,
        format_args!("rank {rank} called MPI_Abort with error code {code}, at {now}"),
    )
}

pub fn get_version(version: Out<i32>, subversion: Out<i32>) -> Result<()> {
    let [major, minor] = host::release().version;
    version.set(major);
    subversion.set(minor);
    Ok(())
}

/// MPI 5's way to say that its standard ABI is not the one in use.
pub fn abi_get_version(major: Out<i32>, minor: Out<i32>) -> Result<()> {
    major.set(-1);
    minor.set(-1);
    Ok(())
}

pub fn abi_get_info(sizes: Out<InfoHandle>) -> Result<()> {
    let mut listed = info::Info::default();
    for key in ["mpi_aint_size", "mpi_count_size", "mpi_offset_size"] {
        listed.set(key, &size_of::<i64>().to_string());
    }
    sizes.set(info::register(listed));
    Ok(())
}

pub fn get_library_version(version: TextOut, length: Out<i32>) -> Result<()> {
    let text = concat!("xsim ", env!("CARGO_PKG_VERSION"));
    length.set(version.set(text, consts::MAX_LIBRARY_VERSION_STRING as usize) as i32);
    Ok(())
}

/// Names the simulated node, so that programs which group ranks by host see the simulated machine.
pub fn get_processor_name(name: TextOut, length: Out<i32>) -> Result<()> {
    let text = xsim_rank::host_name();
    length.set(name.set(&text, consts::MAX_PROCESSOR_NAME as usize) as i32);
    Ok(())
}

/// No GPU is simulated. The kinds are MPICH's: CUDA, Level Zero and HIP.
pub fn gpu_query_support(kind: i32, is_supported: Out<bool>) -> Result<()> {
    if !(0..=2).contains(&kind) {
        return Err(Error::new(
            consts::ERR_ARG,
            format!("there is no kind of GPU {kind}"),
        ));
    }
    is_supported.set(false);
    Ok(())
}

pub fn wtime() -> f64 {
    xsim_engine::read_clock().seconds()
}

pub fn wtick() -> f64 {
    xsim_pdes::Time::PICOSECOND.seconds()
}
