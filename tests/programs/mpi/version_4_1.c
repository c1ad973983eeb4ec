/* What MPI 4.1 added. An older header has none of it, and then only the version is checked.
   test-ranks: 2 5 */
#include "check.h"

#if 10 * MPI_VERSION + MPI_SUBVERSION >= 41
enum { COUNT = 1000 };
static int sent[COUNT], received[COUNT];
static char room[sizeof sent + MPI_BSEND_OVERHEAD];

static void send_to_self(MPI_Comm comm) {
    sent[COUNT - 1]++;
    CHECK(MPI_Bsend(sent, COUNT, MPI_INT, rank_in(comm), 0, comm) == MPI_SUCCESS);
    MPI_Recv(received, COUNT, MPI_INT, rank_in(comm), 0, comm, MPI_STATUS_IGNORE);
    CHECK(received[COUNT - 1] == sent[COUNT - 1]);
}

static void buffers(void) {
    MPI_Comm comm;
    MPI_Request request;
    void *address;
    int size;
    MPI_Comm_dup(MPI_COMM_WORLD, &comm);
    MPI_Comm_set_errhandler(comm, MPI_ERRORS_RETURN);
    MPI_Comm_attach_buffer(comm, room, sizeof room);
    if (is_simulated()) CHECK_ERROR(MPI_Comm_attach_buffer(comm, room, sizeof room), MPI_ERR_BUFFER);
    send_to_self(comm);
    CHECK(MPI_Comm_flush_buffer(comm) == MPI_SUCCESS);
    MPI_Comm_iflush_buffer(comm, &request);
    CHECK(MPI_Wait(&request, MPI_STATUS_IGNORE) == MPI_SUCCESS && request == MPI_REQUEST_NULL);
    MPI_Comm_detach_buffer(comm, &address, &size);
    CHECK(address == room && size == sizeof room);
    CHECK_ERROR(MPI_Bsend(sent, COUNT, MPI_INT, 0, 0, comm), MPI_ERR_BUFFER);

    MPI_Buffer_attach(MPI_BUFFER_AUTOMATIC, 0);
    send_to_self(comm);
    MPI_Buffer_flush();
    MPI_Buffer_iflush(&request);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    MPI_Buffer_detach(&address, &size);
    CHECK(address == MPI_BUFFER_AUTOMATIC);
    MPI_Comm_free(&comm);
}

static void session_buffer(void) {
    MPI_Session session;
    MPI_Group group;
    MPI_Comm comm;
    void *address;
    MPI_Count size;
    MPI_Session_init(MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &session);
    MPI_Group_from_session_pset(session, "mpi://WORLD", &group);
    MPI_Comm_create_from_group(group, "buffers", MPI_INFO_NULL, MPI_ERRORS_ARE_FATAL, &comm);
    MPI_Session_attach_buffer_c(session, room, sizeof room);
    send_to_self(comm);
    MPI_Session_flush_buffer(session);
    MPI_Session_detach_buffer_c(session, &address, &size);
    CHECK(address == room && size == sizeof room);
    MPI_Group_free(&group);
    MPI_Comm_free(&comm);
    MPI_Session_finalize(&session);
}

static void requests(void) {
    int rank = rank_in(MPI_COMM_WORLD), size = size_of(MPI_COMM_WORLD);
    int left = (rank + size - 1) % size, right = (rank + 1) % size;
    int values[2], flag, index, count, indexes[3], field;
    MPI_Request pending[3] = {MPI_REQUEST_NULL};
    MPI_Status statuses[3];
    MPI_Request_get_status_any(1, pending, &index, &flag, statuses);
    CHECK(flag && index == MPI_UNDEFINED);
    MPI_Request_get_status_some(1, pending, &count, indexes, statuses);
    CHECK(count == MPI_UNDEFINED);

    MPI_Irecv(&values[0], 1, MPI_INT, left, 1, MPI_COMM_WORLD, &pending[1]);
    MPI_Irecv(&values[1], 1, MPI_INT, left, 2, MPI_COMM_WORLD, &pending[2]);
    MPI_Request_get_status_any(3, pending, &index, &flag, statuses);
    CHECK(!flag && index == MPI_UNDEFINED);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Send(&rank, 1, MPI_INT, right, 2, MPI_COMM_WORLD);
    do MPI_Request_get_status_any(3, pending, &index, &flag, statuses);
    while (!flag);
    CHECK(index == 2 && statuses[0].MPI_TAG == 2 && values[1] == left);
    MPI_Request_get_status_some(3, pending, &count, indexes, statuses);
    CHECK(count == 1 && indexes[0] == 2 && statuses[0].MPI_SOURCE == left);
    MPI_Request_get_status_all(3, pending, &flag, statuses);
    CHECK(!flag);
    MPI_Barrier(MPI_COMM_WORLD);
    MPI_Send(&rank, 1, MPI_INT, right, 1, MPI_COMM_WORLD);
    do MPI_Request_get_status_all(3, pending, &flag, statuses);
    while (!flag);
    CHECK(statuses[1].MPI_TAG == 1 && statuses[2].MPI_TAG == 2);
    CHECK(pending[1] != MPI_REQUEST_NULL && pending[2] != MPI_REQUEST_NULL);
    MPI_Waitall(3, pending, statuses);

    MPI_Status *status = &statuses[1];
    CHECK(MPI_Status_get_source(status, &field) == MPI_SUCCESS && field == left);
    CHECK(MPI_Status_get_tag(status, &field) == MPI_SUCCESS && field == 1);
    MPI_Status_set_source(status, 7);
    MPI_Status_set_tag(status, 8);
    MPI_Status_set_error(status, MPI_ERR_TAG);
    CHECK(MPI_Status_get_error(status, &field) == MPI_SUCCESS && field == MPI_ERR_TAG);
    MPI_Get_count(status, MPI_INT, &count);
    CHECK(status->MPI_SOURCE == 7 && status->MPI_TAG == 8 && count == 1);
}

static void errors(void) {
    int class, code, length;
    char text[MPI_MAX_ERROR_STRING];
    MPI_Add_error_class(&class);
    MPI_Add_error_code(class, &code);
    MPI_Add_error_string(code, "mine");
    MPI_Remove_error_string(code);
    MPI_Error_string(code, text, &length);
    CHECK(strcmp(text, "mine") != 0);
    CHECK(MPI_Remove_error_code(code) == MPI_SUCCESS);
    CHECK(MPI_Remove_error_class(class) == MPI_SUCCESS);
}

static void pairs(void) {
    MPI_Datatype pair;
    MPI_Type_get_value_index(MPI_DOUBLE, MPI_INT, &pair);
    CHECK(pair == MPI_DOUBLE_INT);
    MPI_Type_get_value_index(MPI_INT, MPI_INT, &pair);
    CHECK(pair == MPI_2INT);
}

static int size_of_split(const char *key, const char *value) {
    MPI_Info hints;
    MPI_Comm part;
    MPI_Info_create(&hints);
    MPI_Info_set(hints, key, value);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_RESOURCE_GUIDED, 0, hints, &part);
    MPI_Info_free(&hints);
    return part == MPI_COMM_NULL ? 0 : size_of(part);
}

/* A real machine has other resources than the default network. */
static void resources(void) {
    MPI_Info listed;
    char name[MPI_MAX_INFO_KEY + 1];
    MPI_Get_hw_resource_info(&listed);
    MPI_Info_get_nthkey(listed, 0, name);
    CHECK(size_of_split("mpi_hw_resource_type", name) == 1);
    CHECK(size_of_split("mpi_hw_resource_type", "hwloc://Teapot") == 0);
    CHECK(size_of_split("mpi_pset_name", "mpi://WORLD") == size_of(MPI_COMM_WORLD));
    CHECK(size_of_split("mpi_pset_name", "mpi://SELF") == 1);
    MPI_Info_free(&listed);
}
#endif

int main(void) {
    int version, subversion;
    MPI_Init(NULL, NULL);
    MPI_Get_version(&version, &subversion);
    CHECK(version == MPI_VERSION && subversion == MPI_SUBVERSION);
#if 10 * MPI_VERSION + MPI_SUBVERSION >= 41
    buffers();
    session_buffer();
    requests();
    errors();
    pairs();
    if (is_simulated()) resources();
#endif
#if MPI_VERSION >= 5
    MPI_Abi_get_version(&version, &subversion);
    CHECK(version == -1 && subversion == -1);
    CHECK(MPI_Type_fromint(MPI_Type_toint(MPI_DOUBLE)) == MPI_DOUBLE);
#endif
    MPI_Finalize();
}
