//! The MPI functions: each collective in its blocking, nonblocking and persistent form.

use xsim_binding::{
    Address, Array, Call, CommHandle, DatatypeHandle, InfoHandle, OpHandle, Out, RequestHandle,
};

use super::algorithm::Operation;
use super::blocks::Data;
use super::blocks::Spread::{Equal, Typed, Varying};
use super::combine::Operands;
use super::form::{Form, Mode};
use super::inter::Sides;
use super::neighbor::Outgoing::{ToAll, ToEach};
use super::reduce_scatter::Shares;
use crate::{Result, comm};

type Type = DatatypeHandle;
type Counts = Array<i64>;

/// Every form ends with the communicator, and passes its other parameters to a module's `start`,
/// or on an intercommunicator to the method of [`Sides`] that has the module's name.
macro_rules! forms {
    ($(
        $blocking:ident $Blocking:ident, $immediate:ident $Immediate:ident, $init:ident $Init:ident
        ($($parameter:ident: $type:ty),*) => $module:ident($($argument:expr),*);
    )*) => {$(
        forms!(@one $blocking, $Blocking, $Blocking, ($($parameter: $type),*), (),
            Mode::Blocking, $module($($argument),*));
        forms!(@one $immediate, $Blocking, $Immediate, ($($parameter: $type),*),
            (request: Out<RequestHandle>), Mode::Nonblocking(request), $module($($argument),*));
        forms!(@one $init, $Blocking, $Init, ($($parameter: $type),*),
            (_hints: InfoHandle, request: Out<RequestHandle>), Mode::Persistent(request),
            $module($($argument),*));
    )*};
    (@one $name:ident, $operation:ident, $call:ident, ($($parameter:ident: $type:ty),*),
        ($($last:ident: $last_type:ty),*), $mode:expr, $module:ident($($argument:expr),*)) => {
        pub fn $name($($parameter: $type,)* comm: CommHandle, $($last: $last_type),*) -> Result<()> {
            let form = Form { operation: Operation::$operation, call: Call::$call, mode: $mode };
            let comm = comm::resolve(comm)?;
            match Sides::of(form, &comm) {
                Some(sides) => sides.$module($($argument),*),
                None => super::$module::start(form, $($argument,)* &comm),
            }
        }
    };
}

forms! {
    barrier Barrier, ibarrier Ibarrier, barrier_init BarrierInit () => barrier();

    bcast Bcast, ibcast Ibcast, bcast_init BcastInit
    (buffer: Address, count: i64, datatype: Type, root: i32)
    => bcast(Data(buffer, count, datatype), root);

    gather Gather, igather Igather, gather_init GatherInit
    (from: Address, sent: i64, send_type: Type, to: Address, each: i64, to_type: Type, root: i32)
    => gather(Data(from, sent, send_type), Equal(to, each, to_type), root);

    gatherv Gatherv, igatherv Igatherv, gatherv_init GathervInit
    (from: Address, sent: i64, send_type: Type,
        to: Address, counts: Counts, places: Counts, to_type: Type, root: i32)
    => gather(Data(from, sent, send_type), Varying(to, counts, places, to_type), root);

    scatter Scatter, iscatter Iscatter, scatter_init ScatterInit
    (from: Address, each: i64, send_type: Type, to: Address, count: i64, to_type: Type, root: i32)
    => scatter(Equal(from, each, send_type), Data(to, count, to_type), root);

    scatterv Scatterv, iscatterv Iscatterv, scatterv_init ScattervInit
    (from: Address, counts: Counts, places: Counts, send_type: Type,
        to: Address, count: i64, to_type: Type, root: i32)
    => scatter(Varying(from, counts, places, send_type), Data(to, count, to_type), root);

    allgather Allgather, iallgather Iallgather, allgather_init AllgatherInit
    (from: Address, sent: i64, send_type: Type, to: Address, each: i64, to_type: Type)
    => allgather(Data(from, sent, send_type), Equal(to, each, to_type));

    allgatherv Allgatherv, iallgatherv Iallgatherv, allgatherv_init AllgathervInit
    (from: Address, sent: i64, send_type: Type,
        to: Address, counts: Counts, places: Counts, to_type: Type)
    => allgather(Data(from, sent, send_type), Varying(to, counts, places, to_type));

    alltoall Alltoall, ialltoall Ialltoall, alltoall_init AlltoallInit
    (from: Address, sent: i64, send_type: Type, to: Address, each: i64, to_type: Type)
    => alltoall(Equal(from, sent, send_type), Equal(to, each, to_type));

    alltoallv Alltoallv, ialltoallv Ialltoallv, alltoallv_init AlltoallvInit
    (from: Address, sent: Counts, origins: Counts, send_type: Type,
        to: Address, counts: Counts, places: Counts, to_type: Type)
    => alltoall(Varying(from, sent, origins, send_type), Varying(to, counts, places, to_type));

    alltoallw Alltoallw, ialltoallw Ialltoallw, alltoallw_init AlltoallwInit
    (from: Address, sent: Counts, origins: Counts, send_types: Array<Type>,
        to: Address, counts: Counts, places: Counts, to_types: Array<Type>)
    => alltoall(Typed(from, sent, origins, send_types), Typed(to, counts, places, to_types));

    reduce Reduce, ireduce Ireduce, reduce_init ReduceInit
    (from: Address, to: Address, count: i64, datatype: Type, op: OpHandle, root: i32)
    => reduce(Operands(from, to, count, datatype, op), root);

    allreduce Allreduce, iallreduce Iallreduce, allreduce_init AllreduceInit
    (from: Address, to: Address, count: i64, datatype: Type, op: OpHandle)
    => allreduce(Operands(from, to, count, datatype, op));

    reduce_scatter ReduceScatter, ireduce_scatter IreduceScatter,
    reduce_scatter_init ReduceScatterInit
    (from: Address, to: Address, counts: Counts, datatype: Type, op: OpHandle)
    => reduce_scatter([from, to], Shares::Listed(counts), datatype, op);

    reduce_scatter_block ReduceScatterBlock, ireduce_scatter_block IreduceScatterBlock,
    reduce_scatter_block_init ReduceScatterBlockInit
    (from: Address, to: Address, each: i64, datatype: Type, op: OpHandle)
    => reduce_scatter([from, to], Shares::Equal(each), datatype, op);

    scan Scan, iscan Iscan, scan_init ScanInit
    (from: Address, to: Address, count: i64, datatype: Type, op: OpHandle)
    => scan(Operands(from, to, count, datatype, op));

    exscan Exscan, iexscan Iexscan, exscan_init ExscanInit
    (from: Address, to: Address, count: i64, datatype: Type, op: OpHandle)
    => scan(Operands(from, to, count, datatype, op));

    neighbor_allgather NeighborAllgather, ineighbor_allgather IneighborAllgather,
    neighbor_allgather_init NeighborAllgatherInit
    (from: Address, sent: i64, send_type: Type, to: Address, each: i64, to_type: Type)
    => neighbor(ToAll(Data(from, sent, send_type)), Equal(to, each, to_type));

    neighbor_allgatherv NeighborAllgatherv, ineighbor_allgatherv IneighborAllgatherv,
    neighbor_allgatherv_init NeighborAllgathervInit
    (from: Address, sent: i64, send_type: Type,
        to: Address, counts: Counts, places: Counts, to_type: Type)
    => neighbor(ToAll(Data(from, sent, send_type)), Varying(to, counts, places, to_type));

    neighbor_alltoall NeighborAlltoall, ineighbor_alltoall IneighborAlltoall,
    neighbor_alltoall_init NeighborAlltoallInit
    (from: Address, sent: i64, send_type: Type, to: Address, each: i64, to_type: Type)
    => neighbor(ToEach(Equal(from, sent, send_type)), Equal(to, each, to_type));

    neighbor_alltoallv NeighborAlltoallv, ineighbor_alltoallv IneighborAlltoallv,
    neighbor_alltoallv_init NeighborAlltoallvInit
    (from: Address, sent: Counts, origins: Counts, send_type: Type,
        to: Address, counts: Counts, places: Counts, to_type: Type)
    => neighbor(ToEach(Varying(from, sent, origins, send_type)),
        Varying(to, counts, places, to_type));

    neighbor_alltoallw NeighborAlltoallw, ineighbor_alltoallw IneighborAlltoallw,
    neighbor_alltoallw_init NeighborAlltoallwInit
    (from: Address, sent: Counts, origins: Counts, send_types: Array<Type>,
        to: Address, counts: Counts, places: Counts, to_types: Array<Type>)
    => neighbor(ToEach(Typed(from, sent, origins, send_types)),
        Typed(to, counts, places, to_types));
}
